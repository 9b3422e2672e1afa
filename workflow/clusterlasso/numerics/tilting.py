"""The far tail of Σ xᵢεᵢ, where the εᵢ are drawn from the values of a response, by tilting.

With ψ(u) = log mean exp(uε), the sum's cumulant generating function is K(θ) = Σ ψ(θxᵢ). Tilted by
θ, the sum has the mean K′(θ) and the variance K″(θ), and Cramér's rate there is I = θK′ − K.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import kernel

# Where ψ is tabulated: densely near 0 but not at it, and out to 27.
_TILTS = np.sinh(np.linspace(-4.0, 4.0, 400))
_BINS, _RESPONSE_BINS = 256, 2048  # a longer row, or response, is replaced by its histogram


class Cumulants(NamedTuple):
    """ψ′(u)/u, ψ″(u) and (uψ′ − ψ)/u² at the tilts. So divided, they are smooth near 0."""

    means: np.ndarray
    variances: np.ndarray
    rates: np.ndarray

    @classmethod
    def of(cls, y: np.ndarray) -> "Cumulants":
        """y has mean 0 and variance 1."""
        n, ((y,), (counts,)) = len(y), _condensed(y[None], _RESPONSE_BINS)
        largest_exponent = np.where(_TILTS > 0, _TILTS * y.max(), _TILTS * y.min())
        weights = counts * np.exp(np.outer(_TILTS, y) - largest_exponent[:, None])
        total = weights.sum(axis=1)
        means = weights @ y / total
        rates = _TILTS * means - np.log(total / n) - largest_exponent
        variances = np.maximum(weights @ y**2 / total - means**2, 0)
        return cls(means / _TILTS, variances, rates / _TILTS**2)


class Tilting:
    """For each of `rows`, which have mean 0 and variance 1. θ has one value for each."""

    def __init__(self, rows: np.ndarray, cumulants: Cumulants) -> None:
        self.n, self._cumulants = rows.shape[1], cumulants
        self._x, self._counts = _condensed(rows, _BINS)

    def z(self, theta: np.ndarray) -> np.ndarray:
        """K′(θ) / √n."""
        return theta * self._sum(self._cumulants.means, theta) / np.sqrt(self.n)

    def variance(self, theta: np.ndarray) -> np.ndarray:
        """K″(θ)."""
        return self._sum(self._cumulants.variances, theta)

    def rate(self, theta: np.ndarray) -> np.ndarray:
        """I(θ)."""
        return theta**2 * self._sum(self._cumulants.rates, theta)

    def _sum(self, table: np.ndarray, theta: np.ndarray) -> np.ndarray:
        values = np.interp(theta[:, None] * self._x, _TILTS, table)
        return (self._counts * self._x**2 * values).sum(axis=1)


def bisect(
    is_beyond: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, steps: int
) -> np.ndarray:
    """The positive values from which `is_beyond` holds, by bisection of their logarithms."""
    for _ in range(steps):
        middle = np.sqrt(low * high)
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.sqrt(low * high)


def _condensed(rows: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row as values and their counts: if it is long, the means of its bins."""
    if rows.shape[1] <= bins:
        return rows, np.ones((1, 1))
    sums, counts = np.zeros((2, len(rows), bins + 1))
    lows = rows.min(axis=1).astype(float)
    _add_up_bins(rows, lows, bins / (rows.max(axis=1) - lows), sums, counts)
    # Calls have few values, so most bins are empty.
    order = np.argsort(counts == 0, axis=1, kind="stable")[:, : (counts > 0).sum(axis=1).max()]
    sums, counts = (np.take_along_axis(values, order, axis=1) for values in (sums, counts))
    return sums / np.maximum(counts, 1), counts


@kernel
def _add_up_bins(
    rows: np.ndarray, lows: np.ndarray, factors: np.ndarray, sums: np.ndarray, counts: np.ndarray
) -> None:
    last = np.uint64(sums.shape[1] - 1)
    for k in range(len(rows)):
        row, low, factor, its_sums, its_counts = rows[k], lows[k], factors[k], sums[k], counts[k]
        for i in range(row.size):
            place = min(np.uint64(np.int64((row[i] - low) * factor)), last)
            its_sums[place] += row[i]
            its_counts[place] += 1
