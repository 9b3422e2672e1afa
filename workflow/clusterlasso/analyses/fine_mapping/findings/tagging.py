"""How typed variants stand in for a cause that is not typed, to judge by the data's own linkage.

Each variant near a lead is taken in turn for such a cause. Its best tag is the other variant that
correlates most with it. docs/model.md, "Loci", has the formulas.
"""

from dataclasses import dataclass

import numpy as np

from clusterlasso.statistics.disequilibrium import Disequilibrium

_TRIAL_REACH, _TAG_REACH = 50, 250  # variants to either side of the lead
_LEAST_UNSHARED = 0.01  # 1 − r² with the best tag. A closer proxy can add nothing to it
_CHANCE_Z2 = 25.0  # n r², which the best of all these pairs may reach without any linkage
_TYPED_WEIGHT = 0.5  # as of one more trial cause, which decides only where nothing has a tag
_TINY = 1e-9  # keeps a divisor from being 0


@dataclass(frozen=True)
class Tagging:
    """Each array has a row for each trial cause.

    Attributes:
        weights: its best tag's r², since a cause that is tagged well is found more often. What
            they lack of 1 is the share of a cause that is typed.
        offsets: its position, less that of its best tag.
        distances: of each variant from its best tag.
        gains: (21), the z² that each variant adds to the best tag's, as a share of that.
    """

    weights: np.ndarray
    offsets: np.ndarray
    distances: np.ndarray
    gains: np.ndarray

    @classmethod
    def around(cls, ld: Disequilibrium, lead: int) -> "Tagging":
        genetic_map = ld.genetic_map
        near = genetic_map.around(lead, _TAG_REACH)
        places, positions = genetic_map.places[near], genetic_map.positions[near]
        trials = np.flatnonzero(np.abs(places - genetic_map.places[lead]) <= _TRIAL_REACH)
        rows = ld.rows(near)
        with_trial, each = rows[trials] @ rows.T, np.arange(len(trials))
        with_trial[each, trials] = 0
        tags = np.abs(with_trial).argmax(axis=1)
        tagged, with_tag = with_trial[each, tags][:, None], rows[tags] @ rows.T
        unshared = np.maximum(1 - with_tag**2, _LEAST_UNSHARED)
        gains = (with_trial - tagged * with_tag) ** 2 / (unshared * np.maximum(tagged**2, _TINY))
        gains[each, trials] = 0
        weights = tagged[:, 0].astype(float) ** 2
        weights[weights * rows.shape[1] < _CHANCE_Z2] = 0
        return cls(
            weights=weights / (weights.sum() + _TYPED_WEIGHT),
            offsets=positions[trials] - positions[tags],
            distances=np.abs(positions - positions[tags][:, None]),
            gains=gains,
        )

    def interval(self, positions: np.ndarray, weights: np.ndarray, level: float) -> np.ndarray:
        """(22): of the cause's position, if its best tag has one of these, with these weights."""
        offsets = np.concatenate([self.offsets, -self.offsets, [0]])
        shares = np.concatenate([self.weights / 2, self.weights / 2, [1 - self.weights.sum()]])
        return np.quantile(
            np.add.outer(positions, offsets),
            [(1 - level) / 2, (1 + level) / 2],
            weights=np.outer(weights, shares),
            method="inverted_cdf",
        )

    def share_with_second_tag(self, distance: int, gain: float) -> float:
        """Of causes: those that give another variant such a gain, as far from their best tag."""
        return float(self.weights @ ((self.distances >= distance) & (self.gains >= gain)).any(1))
