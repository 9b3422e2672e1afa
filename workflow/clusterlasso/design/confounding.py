"""Covariates that leave little or nothing of the response, or that mark groups of samples."""

import numpy as np

from clusterlasso.errors import InputError, counted
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Term

_FEWEST_GROUPS = 3  # in each class, for the groups to be the replicates of a comparison
# The share of the response that covariates may explain, beyond chance, without a warning. A
# baseline value rightly explains much of a quantity.
_MOST_OF_CLASSES, _MOST_OF_A_QUANTITY = 0.6, 0.9
_PAIR_SIZE = 4  # a covariate with no more samples than this to a level pairs them
_CULPRIT_SLACK = 1.5  # the covariates that are named may leave so many times what all of them leave


def response_columns(y: np.ndarray, classes: list[str]) -> np.ndarray:
    """samples × columns: a mark for each class, the quantity, or the survival time."""
    if y.ndim == 2:
        return y[:, :1]
    return (y[:, None] == np.arange(len(classes))) * 1.0 if classes else y[:, None]


def levels_of(terms: list[Term], covariates: np.ndarray) -> dict[str, np.ndarray]:
    """For each categorical covariate, every sample's level from 0."""
    levels = {}
    for name in dict.fromkeys(str(term.column) for term in terms if term.level is not None):
        marks = covariates[:, [term.column == name for term in terms]]
        levels[name] = (marks @ np.arange(1, marks.shape[1] + 1)).astype(int)
    return levels


def are_replicates(levels: np.ndarray, columns: np.ndarray) -> bool:
    """Whether the response is constant within these levels, and each class has several."""
    first = np.unique(levels, return_index=True)[1]
    if not np.array_equal(columns, columns[first][levels]):
        return False
    if columns.shape[1] == 1:
        return len(first) >= 2 * _FEWEST_GROUPS
    return bool(columns[first].sum(axis=0).min() >= _FEWEST_GROUPS)


def are_pairs(levels: np.ndarray, strata: np.ndarray | None) -> bool:
    """Whether these levels are small, and enough of them have each class for folds."""
    count, classes = levels.max() + 1, np.zeros_like(levels) if strata is None else strata
    fewest = min(len(set(levels[classes == k])) for k in np.unique(classes))
    return bool(len(levels) <= _PAIR_SIZE * count and fewest >= _FEWEST_GROUPS)


def check_confounding(
    place: str,
    columns: np.ndarray,
    classes: list[str],
    terms: list[Term],
    covariates: np.ndarray,
    notes: Notes,
) -> bool:
    """Refuse a response that the covariates determine. Gives whether they nearly do."""
    if covariates.size == 0:
        return False
    residuals, rank = _residuals(columns, covariates)
    if redundant := covariates.shape[1] - rank:
        notes.say(
            f"{counted(redundant, 'covariate column')} of {covariates.shape[1]} added nothing, "
            "being constant or collinear with the others. This does not affect the features."
        )
    unexplained = residuals.var(axis=0) / columns.var(axis=0)
    worst = int(np.argmin(unexplained))
    culprits = _culprits(columns[:, [worst]], terms, covariates)
    if unexplained.max() <= 1e-12:
        raise InputError(
            f"{place}: the covariates predict the response exactly. The effect of "
            f"{culprits} cannot be told from the response's, so the two are wholly confounded. "
            "Removing the covariate would only report its effect as the response's. The study "
            "needs samples in which the two differ or, if it names patients or batches, at least "
            f"{_FEWEST_GROUPS} of them in each class."
        )
    n, has_classes = len(columns), columns.shape[1] > 1
    adjusted_r2 = 1 - unexplained[worst] * (n - 1) / max(n - 1 - rank, 1)
    if adjusted_r2 < (_MOST_OF_CLASSES if has_classes else _MOST_OF_A_QUANTITY):
        return False
    subject = f"the class {classes[worst]!r}" if columns.shape[1] > 2 else "the response"
    how = f"which explains {1 - unexplained[worst]:.0%} of its variance"
    if has_classes and (exceptions := np.count_nonzero(np.abs(residuals[:, worst]) > 0.5)):
        how = f"and only {counted(exceptions, 'sample')} of {n:,} can tell the two apart"
    notes.warn(
        f"{place}: {subject} is {'nearly' if unexplained[worst] > 1e-12 else 'wholly'} "
        f"confounded with {culprits}, {how}. So a real effect can go unseen, and any that is found "
        "rests on little. Keep the covariate, since without it its effect would pass for the "
        "response's, and add samples in which the two differ."
    )
    return True


def _residuals(columns: np.ndarray, covariates: np.ndarray) -> tuple[np.ndarray, int]:
    """Also the rank of the design."""
    centred = covariates - covariates.mean(axis=0)
    scaled = centred / np.where(np.ptp(covariates, axis=0) > 0, covariates.std(axis=0), np.inf)
    columns = columns - columns.mean(axis=0)
    coef, _, rank, _ = np.linalg.lstsq(scaled, columns, rcond=1e-7)
    return columns - scaled @ coef, int(rank)


def _culprits(column: np.ndarray, terms: list[Term], covariates: np.ndarray) -> str:
    """The fewest covariates that explain nearly as much as all, taken one at a time."""
    names = np.array([repr(t.column) if t.column else "the principal components" for t in terms])

    def unexplained(chosen: list[str]) -> float:
        return float(
            _residuals(column, covariates[:, np.isin(names, chosen)])[0].var() / column.var()
        )

    others, chosen = list(dict.fromkeys(names.tolist())), list[str]()
    enough = _CULPRIT_SLACK * unexplained(others) + 1e-12
    while others and (not chosen or unexplained(chosen) > enough):
        chosen.append(min(others, key=lambda name: unexplained([*chosen, name])))
        others.remove(chosen[-1])
    return " and ".join(chosen)
