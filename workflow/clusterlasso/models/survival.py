"""Risk sets, and what is estimated from them. A y has the columns time, event and stratum."""

import numpy as np
from numpy.typing import ArrayLike

from clusterlasso.records.screen import Curve

_BLOCK = 1000  # the concordance compares no more samples than this with each other


class RiskSets:
    """Sums over samples, within their strata. Values have the samples in the last axis."""

    def __init__(self, y: np.ndarray) -> None:
        self.order = np.lexsort((-y[:, 0], y[:, 2]))
        time, _, stratum = y[self.order].T
        self.opens_stratum = np.diff(stratum, prepend=-1) != 0
        opens_tie = self.opens_stratum | (np.diff(time, prepend=-1) != 0)
        self.closes_tie = np.roll(opens_tie, -1)
        tie = (opens_tie.cumsum() - 1)[np.argsort(self.order)]
        self._first = np.flatnonzero(opens_tie)[tie]
        self._last = np.flatnonzero(self.closes_tie)[tie]
        self._borders = [*np.flatnonzero(self.opens_stratum), len(y)]

    def at_risk(self, values: np.ndarray) -> np.ndarray:
        """For each sample, the sum over those whose time is no earlier."""
        return self._running(values, 1)[..., self._last]

    def so_far(self, values: np.ndarray) -> np.ndarray:
        """For each sample, the sum over those whose time is no later."""
        return self._running(values, -1)[..., self._first]

    def _running(self, values: np.ndarray, direction: int) -> np.ndarray:
        sums = values[..., self.order].astype(np.float64, copy=False)
        for start, end in zip(self._borders, self._borders[1:], strict=False):
            own = sums[..., start:end][..., ::direction]
            np.cumsum(own, axis=-1, out=own)
        return sums


def hazards(eta: np.ndarray) -> np.ndarray:
    """Relative to the largest, and never 0."""
    return np.exp(np.maximum(eta - eta.max(axis=-1, keepdims=True), -300.0))


def hazard_ratio(logarithm: ArrayLike) -> np.ndarray:
    """Never infinite."""
    return np.exp(np.minimum(logarithm, 700))


def survival_at(
    y: np.ndarray, fitted: np.ndarray, new: np.ndarray, strata: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """New samples × times, by Breslow's baseline from the training samples' linear predictors.

    NaN beyond a stratum's last time, and for a stratum that training lacked.
    """
    steps = y[:, 1] / RiskSets(y).at_risk(hazards(fitted))
    survival = np.full((len(new), len(times)), np.nan)
    for stratum in np.unique(y[:, 2]):
        own, chosen = y[:, 2] == stratum, strata == stratum
        baseline = np.where(times <= y[own, 0].max(), steps[own] @ (y[own, :1] <= times), np.nan)
        survival[chosen] = np.exp(
            -np.exp(np.minimum(new[chosen, None] - fitted.max(), 300)) * baseline
        )
    return survival


def kaplan_meier(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct time, and the share that survives it. Strata are pooled."""
    times, place, counts = np.unique(y[:, 0], return_inverse=True, return_counts=True)
    return times, np.cumprod(1 - np.bincount(place, y[:, 1]) / counts[::-1].cumsum()[::-1])


def thirds(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)


def curves_by(y: np.ndarray, groups: np.ndarray) -> list[Curve]:
    parts = [y[groups == k] for k in np.unique(groups)]
    return [Curve(*kaplan_meier(own), len(own), int(own[:, 1].sum())) for own in parts]


def concordance(y: np.ndarray, risks: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Harrell's, for each row of `risks`: of the pairs whose order of events is known, the share
    in which the earlier has the higher risk. Pairs are formed within folds where possible."""
    right, pairs = np.zeros(len(risks)), 0
    for fold in np.unique(folds):
        members = np.flatnonzero(folds == fold)
        for block in (
            members[k :: len(members) // _BLOCK + 1] for k in range(len(members) // _BLOCK + 1)
        ):
            time, event, stratum = y[block].T
            outlives = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
            known = outlives & (event[:, None] == 1) & (stratum == stratum[:, None])
            first, second = (block[own] for own in np.nonzero(known))
            right += [np.sign(own[first] - own[second]).sum() / 2 for own in risks]
            pairs += len(first)
    if not pairs and folds.any():
        return concordance(y, risks, np.zeros_like(folds))
    return 0.5 + right / max(pairs, 1)
