"""Cleveland's (1979) robust locally linear smoother, for the trends of variance with abundance."""

from typing import NamedTuple

import numpy as np

_SPAN = 0.5  # the share of the points in each local fit, as in voom
_ROBUST_PASSES = 3
_KNOTS = 60  # the curve is fitted at so many places, and interpolated between them
_MOST_POINTS = 5000  # evenly spaced in x; more would not move so smooth a curve
_FEWEST_POINTS = 30  # with fewer the trend is flat


class Trend(NamedTuple):
    knots: np.ndarray
    heights: np.ndarray

    def at(self, x: np.ndarray) -> np.ndarray:
        """Constant beyond the outermost knots."""
        return np.interp(x, self.knots, self.heights)


def lowess(x: np.ndarray, y: np.ndarray) -> Trend:
    """Points whose y is NaN are left out."""
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    if len(x) < _FEWEST_POINTS or np.ptp(x) == 0:
        return Trend(np.zeros(1), np.array([np.median(y) if y.size else 1.0]))
    used = np.argsort(x, kind="stable")[:: -(-len(x) // _MOST_POINTS)]
    x, y = x[used], y[used]
    # Half of the knots are evenly spaced, and half lie where the points are.
    shares = np.linspace(0, 1, _KNOTS // 2)
    knots = np.union1d(x[0] + shares * np.ptp(x), np.quantile(x, shares))
    offsets = x - knots[:, None]
    reach = np.quantile(np.abs(offsets), _SPAN, axis=1, keepdims=True) + 1e-9 * np.ptp(x)
    nearness = (1 - np.minimum(np.abs(offsets) / reach, 1) ** 3) ** 3  # the tricube
    robustness = np.ones(len(x))
    for _ in range(_ROBUST_PASSES + 1):
        trend = Trend(knots, _local_intercepts(offsets, y, nearness * robustness))
        residuals = np.abs(y - trend.at(x))
        scaled = np.minimum(residuals / (6 * np.median(residuals) + 1e-12), 1)
        robustness = (1 - scaled**2) ** 2 + 1e-12  # Tukey's bisquare
    return trend


def _local_intercepts(offsets: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of the weighted regression of y on each row of `offsets`."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centres = (weights * offsets).sum(axis=1)
    centred = offsets - centres[:, None]
    variances = (weights * centred**2).sum(axis=1) + 1e-12 * np.ptp(offsets[0]) ** 2
    return weights @ y - centres * ((weights * centred) @ y) / variances
