"""R², AUC, concordance or accuracy of held-out predictions, with an interval.

Each is a ratio of sums, so its variance is that of the samples' influences on it. The influences of
a group's samples are added, since they are not independent.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.statistics.survival import comparable_pairs

# Folds share their training samples, so their errors are not independent (Bates et al. 2024).
# That can double the variance. benchmarks/signatures.py measures the coverage.
_HALF_WIDTH = 1.96 * 2**0.5  # in standard errors
_LEAST_VARIANCE = 1e-18
METRICS = {"gaussian": "r2", "binomial": "auc", "cox": "concordance", "multinomial": "accuracy"}


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def performance(
    family: str,
    y: np.ndarray,
    predictions: np.ndarray,
    folds: np.ndarray,
    groups: np.ndarray | None,
) -> Interval:
    groups = np.arange(len(y)) if groups is None else groups
    if family == "gaussian":
        return _r_squared(y, predictions, folds, groups)
    if family == "multinomial":
        is_right = predictions.argmax(axis=-1) == y
        influences = (is_right - is_right.mean()) / len(y)
        return _wilson(float(is_right.mean()), influences, groups, len(y))
    if family == "binomial":  # the AUC is the concordance of cases that come first
        y = np.column_stack([1 - y, y, np.zeros(len(y))])
    return _concordance(y, predictions, folds, groups)


def _r_squared(
    y: np.ndarray, predictions: np.ndarray, folds: np.ndarray, groups: np.ndarray
) -> Interval:
    """Against the training samples' mean, so that a model without features has 0."""
    means = (y.sum() - np.bincount(folds, y)) / (len(y) - np.bincount(folds))
    errors, null_errors = (y - predictions) ** 2, (y - means[folds]) ** 2
    ratio = errors.sum() / null_errors.sum()
    se = np.linalg.norm(np.bincount(groups, errors - ratio * null_errors)) / null_errors.sum()
    factor = np.exp(min(_HALF_WIDTH * se / max(ratio, _LEAST_VARIANCE), 10))  # on the log scale
    return Interval(float(1 - ratio), float(1 - ratio * factor), float(1 - ratio / factor))


def _concordance(
    y: np.ndarray, risks: np.ndarray, folds: np.ndarray, groups: np.ndarray
) -> Interval:
    """As DeLong et al. (1988), from each sample's concordant pairs."""
    concordant, pairs = np.zeros((2, len(y)))
    for first, second in comparable_pairs(y, folds):
        agreement = (1 + np.sign(risks[first] - risks[second])) / 2
        for samples in (first, second):
            np.add.at(concordant, samples, agreement)
            np.add.at(pairs, samples, 1.0)
    if not pairs.any():
        return _concordance(y, risks, 0 * folds, groups) if folds.any() else Interval(0.5, 0.0, 1.0)
    value = float(concordant.sum() / pairs.sum())
    influences = 2 * (concordant - value * pairs) / pairs.sum()
    return _wilson(value, influences, groups, min(2 * y[:, 1].sum(), pairs.sum() / 2, len(y)))


def _wilson(share: float, influences: np.ndarray, groups: np.ndarray, trials: float) -> Interval:
    """Of so many trials as give this variance. A share of 0 or 1 has none, and takes `trials`."""
    variance = np.square(np.bincount(groups, influences)).sum()
    if 0 < share < 1:
        trials = share * (1 - share) / max(variance, _LEAST_VARIANCE)
    else:
        trials = min(trials, len(np.unique(groups)))
    added = _HALF_WIDTH**2 / trials
    centre, half = share + added / 2, np.sqrt(added * share * (1 - share) + added**2 / 4)
    low, high = ((centre + sign * half) / (1 + added) for sign in (-1, 1))
    return Interval(share, float(np.clip(low, 0, share)), float(np.clip(high, share, 1)))
