"""Whether a feature is missing more often at one end of the response.

Proteins and metabolites go unseen when they are scarce, so a missing value is evidence too.
"""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import gammainc, gammaincc

from clusterlasso.statistics.linear_model import LinearModel

_LEAST_SKEW = 0.01  # the gamma distribution is then as good as normal, and still stable


def detection_p_values(model: LinearModel, seen: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each column of `seen` (units × features); NaN where it does not vary within blocks.

    Of several `classes`, each is set against the rest, and they share the level equally.
    """
    null, has_classes = model.without_response, classes.any()
    marks = (classes[:, None] == np.arange(int(classes.max() == 1), classes.max() + 1)).astype(
        float
    )
    patterns = null.fit(seen.astype(float)).residuals
    if has_classes and null.free_samples == len(seen) - 1:
        p_values = _fisher(seen, marks)
    else:
        responses = null.fit(marks if has_classes else model.terms).residuals
        p_values = _score_test(patterns, responses, null.free_samples, step=float(has_classes))
    least = np.minimum(p_values.min(axis=0) * len(p_values), 1)
    return np.where(np.abs(patterns).max(axis=0) > 1e-6, least, np.nan)


def _fisher(seen: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The exact test, of a count at least as far from its expectation in either direction."""
    from scipy.stats import hypergeom  # slow to import, and most studies have no missing values

    counts = hypergeom(len(seen), seen.sum(axis=0), marks.sum(axis=0).astype(int)[:, None])
    expected = np.outer(marks.sum(axis=0), seen.mean(axis=0))
    distance = np.abs(marks.T @ seen - expected) - 1e-9
    return counts.cdf(np.floor(expected - distance)) + counts.sf(np.floor(expected + distance))


def _score_test(patterns: np.ndarray, responses: np.ndarray, df: int, step: float) -> np.ndarray:
    """That of Cochran, Mantel and Haenszel, with a correction for scores that are `step` apart.

    A few missing values in a small class make the score skewed, so its tail is that of the gamma
    distribution with the permutations' first three moments (Zhou and Wright 2015).
    """
    lengths = [np.linalg.norm(columns, axis=0) + 1e-9 for columns in (responses, patterns)]
    scores = np.maximum(np.abs(responses.T @ patterns) - step / 2, 0)
    z = scores / np.outer(*lengths) * np.sqrt(df)
    cubes = np.outer((responses**3).sum(axis=0), (patterns**3).sum(axis=0))
    skews = cubes / np.outer(*lengths) ** 3 * np.sqrt(len(patterns))
    shape = 4 / np.maximum(np.abs(skews), _LEAST_SKEW) ** 2
    reach = z * np.sqrt(shape)
    return gammaincc(shape, shape + reach) + gammainc(shape, np.maximum(shape - reach, 0))


def chance_of_gaps(has_gaps: np.ndarray, means: np.ndarray) -> np.ndarray:
    """For each feature, the share of those of its abundance that have such gaps.

    A test of 3 against 3 cannot go below 0.1 once the number of missing values is taken as given.
    But to lose three is itself rare for an abundant protein, and the chance of the whole pattern is
    the product of the two. The share is an isotonic regression: it never rises with abundance.
    """
    order = np.argsort(means, kind="stable")
    return isotonic_regression(has_gaps[order] * 1.0, increasing=False).x[np.argsort(order)]
