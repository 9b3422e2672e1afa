"""Risk sets, and what is estimated from them. A y has the columns time, event and stratum."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from clusterlasso.records.screen import Curve

_BLOCK = 1000  # the concordance compares no more samples than this with each other
# Limits on a logarithm. exp overflows above 709; the first leaves room for a product of two.
_MAX_LOG_FACTOR = 300.0
_MAX_LOG = 700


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
            stratum = sums[..., start:end][..., ::direction]
            np.cumsum(stratum, axis=-1, out=stratum)
        return sums


def hazards(eta: np.ndarray) -> np.ndarray:
    """Relative to the largest, and never 0."""
    return np.exp(np.maximum(eta - eta.max(axis=-1, keepdims=True), -_MAX_LOG_FACTOR))


def hazard_ratio(logarithm: ArrayLike) -> np.ndarray:
    """Never infinite."""
    return np.exp(np.minimum(logarithm, _MAX_LOG))


def survival_at(
    y: np.ndarray, fitted: np.ndarray, new: np.ndarray, strata: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """New samples × times, by Breslow's baseline from the training samples' linear predictors.

    S(t) = exp(−exp(new)·H(t)), where H sums 1 / Σ_at risk exp(fitted) over the events up to t.
    NaN beyond a stratum's last time, and for a stratum that training lacked.
    """
    hazard_steps = y[:, 1] / RiskSets(y).at_risk(hazards(fitted))
    survival = np.full((len(new), len(times)), np.nan)
    for stratum in np.unique(y[:, 2]):
        trained, chosen = y[:, 2] == stratum, strata == stratum
        cumulative = hazard_steps[trained] @ (y[trained, :1] <= times)
        baseline = np.where(times <= y[trained, 0].max(), cumulative, np.nan)
        hazard = np.exp(np.minimum(new[chosen, None] - fitted.max(), _MAX_LOG_FACTOR))
        survival[chosen] = np.exp(-hazard * baseline)
    return survival


def kaplan_meier(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct time, and Π (1 − events / at risk) up to it. Strata are pooled."""
    times, place, counts = np.unique(y[:, 0], return_inverse=True, return_counts=True)
    events, at_risk = np.bincount(place, y[:, 1]), counts[::-1].cumsum()[::-1]
    return times, np.cumprod(1 - events / at_risk)


def thirds(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)


def curves_by(y: np.ndarray, groups: np.ndarray) -> list[Curve]:
    parts = [y[groups == k] for k in np.unique(groups)]
    return [Curve(*kaplan_meier(part), len(part), int(part[:, 1].sum())) for part in parts]


def concordance(y: np.ndarray, risks: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Harrell's, for each row of `risks`: of the pairs whose order of events is known, the share
    in which the earlier has the higher risk. Pairs are formed within folds where possible."""
    net_concordant, pairs = np.zeros(len(risks)), 0
    for first, second in comparable_pairs(y, folds):
        net_concordant += [np.sign(risk[first] - risk[second]).sum() / 2 for risk in risks]
        pairs += len(first)
    if not pairs and folds.any():
        return concordance(y, risks, np.zeros_like(folds))
    return 0.5 + net_concordant / max(pairs, 1)


def comparable_pairs(y: np.ndarray, folds: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In blocks: the samples that have an event, and those of their fold that outlive them."""
    for fold in np.unique(folds):
        members = np.flatnonzero(folds == fold)
        n_blocks = len(members) // _BLOCK + 1
        for k in range(n_blocks):
            block = members[k::n_blocks]
            time, event, stratum = y[block].T
            outlives = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
            first, second = np.nonzero(
                outlives & (event[:, None] == 1) & (stratum == stratum[:, None])
            )
            yield block[first], block[second]
