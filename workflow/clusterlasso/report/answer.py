"""A screen's answer in a few words, for the terminal and the index. Light to import."""

from pathlib import Path

import msgspec
from msgspec import Struct

from clusterlasso.report.section import Brief, Headline, Performance


class Answer(Struct):
    """The report's first screen, in its order."""

    verdict: str
    evidence: str
    advice: str  # what to do next
    findings: list[Brief]
    warnings: list[str]
    headlines: list[Headline] = []
    replications: list[str] = []  # the texts of those headlines that are about a second cohort
    is_widespread: bool = False
    finding_count: int | None = None  # of many traits, whose `findings` are not listed
    signal: bool | None = None
    models: list[Performance] = []
    kept: list[list[str]] | None = None  # the cluster Lasso's clusters, if it ran

    @property
    def leads(self) -> list[str]:
        """Of the first analysis that has any."""
        return next((headline.leads for headline in self.headlines if headline.leads), [])


class Page(Struct):
    """A report has a title, or else a dataset and a response."""

    folder: str  # within the results
    owner: str  # the folder of the dataset whose files it needs, or "paper"
    title: str = ""
    dataset: str = ""
    response: str = ""
    ready: bool = True
    replicates: str = ""  # the folder of the screen whose claims it tests
    swept: dict[str, str] = {}  # the values that it has of a sweep
    has_failed: bool = True  # if it is not ready. Otherwise its run was stopped

    @property
    def name(self) -> str:
        return screen_title(self.response, self.dataset, self.swept)

    def log_file(self, results: Path, name: str) -> Path:
        return results / "logs" / self.folder / f"{name}.json"

    def answer(self, results: Path) -> Answer | None:
        try:
            return msgspec.json.decode(self.log_file(results, "answer").read_bytes(), type=Answer)
        except (OSError, msgspec.MsgspecError):
            return None


def screen_title(response: str, dataset: str, swept: dict[str, str]) -> str:
    values = ", ".join(f"{key} = {value}" for key, value in swept.items())
    return f"{response} in {dataset}" + f" ({values})" * bool(values)
