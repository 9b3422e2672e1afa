"""How well a model predicts held-out samples."""

from msgspec import Struct

COVARIATES = "covariates"  # the name of the model without features
_NAMES = {
    "r2": "an R²",
    "auc": "an AUC",
    "concordance": "a concordance",
    "accuracy": "an accuracy",
}


class Measured(Struct):
    """A row of performance.tsv. The interval is of 95%."""

    model: str
    size: int  # its number of features
    metric: str
    value: float
    low: float
    high: float

    @property
    def title(self) -> str:
        name = _NAMES[self.metric].partition(" ")[2]
        return name[0].upper() + name[1:]

    @property
    def in_words(self) -> str:
        value, low, high = map(two_decimals, (self.value, self.low, self.high))
        return f"{_NAMES[self.metric]} of {value} (95% interval {low} to {high})"


def two_decimals(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}"
