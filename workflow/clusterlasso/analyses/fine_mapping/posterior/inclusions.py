"""Which candidates have an effect in each draw, and the probabilities that this gives to sets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

WORD = 64  # sweeps, which are stored as the bits of one number
LEAST_CORRELATION = 0.5  # between any two members of a set
LEAST_LISTED = 0.2  # a less probable set is not even a nearest miss
LEAST_SEED = 0.02  # the inclusion probability from which a set is grown
LEAST_GAIN = 0.001  # of probability, for which it takes another member


class Estimate(NamedTuple):
    probability: float
    error: float  # its Monte Carlo standard error


class Inclusions:
    """`bits` is candidates × chains × words. An event is such bits without the first axis."""

    def __init__(self, bits: np.ndarray) -> None:
        self.bits, (_, self.chains, words) = bits, bits.shape
        self.sweeps = WORD * words  # of each chain
        self.draws = self.chains * self.sweeps
        self.probabilities, self.errors = self._estimate(bits)

    @staticmethod
    def pack(active: np.ndarray) -> np.ndarray:
        """One chain's sweeps × candidates, as candidates × words."""
        return np.ascontiguousarray(np.packbits(active, axis=0).T).view(np.uint64)

    def any_of(self, members: Sequence[int] | np.ndarray) -> np.ndarray:
        """The event that at least one of them has an effect."""
        return np.bitwise_or.reduce(self.bits[members], axis=0)

    def count(self, events: np.ndarray) -> np.ndarray:
        """The draws in which each holds."""
        return np.bitwise_count(events).sum(axis=(-2, -1), dtype=int)

    def estimate(self, event: np.ndarray) -> Estimate:
        return Estimate(*map(float, self._estimate(event)))

    def _estimate(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Chains are independent, so their spread gives the error however slowly each one mixes."""
        shares = np.bitwise_count(events).sum(axis=-1, dtype=int) / self.sweeps
        return shares.mean(axis=-1), shares.std(axis=-1, ddof=1) / np.sqrt(self.chains)

    def grow_sets(
        self, correlations: np.ndarray, sizes: np.ndarray
    ) -> dict[frozenset[int], Estimate]:
        """Sets worth considering. From each likely candidate, add the correlated one that covers
        most of the remaining draws for its size, which counts its twins."""
        events = {}
        for seed in np.flatnonzero(self.probabilities >= LEAST_SEED).tolist():
            members, covered = [seed], self.bits[seed]
            allowed = np.flatnonzero(self.probabilities)
            while frozenset(members) not in events:  # or else it would go on as it did before
                events[frozenset(members)] = covered
                allowed = allowed[np.abs(correlations[members[-1], allowed]) >= LEAST_CORRELATION]
                gains = self.count(self.bits[allowed] & ~covered)
                if gains.max(initial=0) < LEAST_GAIN * self.draws:
                    break
                members.append(int(allowed[np.argmax(gains / sizes[allowed])]))
                covered, allowed = covered | self.bits[members[-1]], allowed[gains > 0]
        stacked = np.array([*events.values()], np.uint64).reshape(-1, *self.bits.shape[1:])
        return {
            members: Estimate(float(probability), float(error))
            for members, probability, error in zip(events, *self._estimate(stacked), strict=True)
            if probability >= LEAST_LISTED
        }
