"""A quantity with a long tail: the warning, and the transforms that mend it."""

import numpy as np
from scipy.special import ndtri

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.preparation.outliers import far_values
from clusterlasso.preparation.samples.variables import Variable

STRONG_SKEW = 2.0  # the exponential distribution's; a few samples then decide a regression


def transformed(variable: Variable, rows: np.ndarray, transform: str, notes: Notes) -> np.ndarray:
    values = variable.numbers[rows]
    if transform == "rank":
        notes.say("The response was replaced by the normal scores of its ranks.")
        return normal_scores(values)
    if transform == "log":
        if (unfit := np.flatnonzero(values <= 0)).size:
            raise InputError(
                f"{variable.place}, sample {variable.samples[rows[unfit[0]]]!r}: "
                f"{values[unfit[0]]:g} has no logarithm ({unfit.size:,} such in all). Use "
                "'transform: rank' or, if it stands for missing, list it under 'missing'."
            )
        notes.say("The response was replaced by its natural logarithm.")
        return np.log(values)
    _warn_of_skew(variable, values, notes)
    return values


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Blom's (1958). Tied values share their mean rank."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - (counts - 1) / 2)[place]
    return ndtri((ranks - 3 / 8) / (len(values) + 1 / 4))


def skewness_of(values: np.ndarray) -> float:
    centred = values - values.mean()
    return float(np.mean((centred / (centred.std() or 1)) ** 3))


def _warn_of_skew(variable: Variable, values: np.ndarray, notes: Notes) -> None:
    skewness = skewness_of(values)
    # A stray value in a plain distribution has a warning of its own.
    bulk = skewness_of(values[~np.isin(values, far_values(values))])
    if abs(skewness) < STRONG_SKEW or abs(bulk) < STRONG_SKEW / 2 or len(set(values)) < 3:
        return
    logs_help = values.min() > 0 and abs(skewness_of(np.log(values))) < STRONG_SKEW / 2
    extreme = f"largest value is {values.max():g}" if skewness > 0 else f"least is {values.min():g}"
    notes.warn(
        f"{variable.place} is strongly skewed: its median is {np.median(values):g} and its "
        f"{extreme}. A few samples then decide the result, and can hide a real effect. Write "
        f"{{name: {variable.name}, transform: {'log' if logs_help else 'rank'}}} under 'responses'"
        + (", for its logarithm, or 'transform: rank'" * bool(logs_help))
        + ", for the normal scores of its ranks."
    )
