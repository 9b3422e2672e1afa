"""Signals: one effect, with all the features that may be the one that has it."""

from dataclasses import dataclass

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.inclusions import LEAST_GAIN, LEAST_SEED
from clusterlasso.analyses.fine_mapping.posterior.inference import Posterior
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.feature_tests.effects import Effects, least_squares

CREDIBLE = 0.95
_SUBSTITUTES = 2.0  # a candidate does if it is so many times as likely without the others as with


@dataclass(frozen=True)
class Signal:
    """
    Attributes:
        places: in the posterior's candidates, the lead first.
        cumulative: the probability that it or an earlier one has an effect.
        given: so many of the first are the set that it was grown from.
    """

    contrast: int
    posterior: Posterior
    places: list[int]
    cumulative: list[float]
    given: int

    @classmethod
    def grown(
        cls, contrast: int, posterior: Posterior, given: list[int], is_free: np.ndarray
    ) -> "Signal":
        """Adds the free candidate that covers most of the remaining draws, again and again."""
        inclusions, places = posterior.inclusions, list(given)
        covered = inclusions.any_of(places)
        counts = [int(inclusions.count(covered))] * len(places)
        is_near = posterior.is_near[places[0]]
        allowed = np.flatnonzero(is_near & is_free & (inclusions.probabilities > 0))
        while allowed.size:
            gains = inclusions.count(inclusions.bits[allowed] & ~covered)
            together = inclusions.count(inclusions.bits[allowed] & covered)
            remaining = inclusions.draws - counts[-1]
            gains *= gains * counts[-1] > _SUBSTITUTES * together * remaining
            if gains.max() < LEAST_GAIN * inclusions.draws:
                break
            places.append(int(allowed[gains.argmax()]))
            counts.append(counts[-1] + int(gains.max()))
            covered, allowed = covered | inclusions.bits[places[-1]], allowed[gains > 0]
        cumulative = [count / inclusions.draws for count in counts]
        return cls(contrast, posterior, places, cumulative, len(given))

    @property
    def candidates(self) -> np.ndarray:
        return self.posterior.candidates[self.places]

    @property
    def lead(self) -> int:
        return int(self.posterior.candidates[self.places[0]])

    @property
    def credible_size(self) -> int:
        """So many of the first hold the effect with a probability of 0.95 or, if the effect itself
        is less likely than that, with 0.95 of its probability."""
        total = self.cumulative[-1]
        wanted = CREDIBLE if total >= CREDIBLE else CREDIBLE * total
        return max(int(np.searchsorted(self.cumulative, wanted)) + 1, self.given)


def further_signals(
    contrast: int, posterior: Posterior, is_free: np.ndarray, least_probability: float
) -> list[Signal]:
    """Those among the free candidates that are as likely, which are then no longer free."""
    probabilities, signals, is_seed = posterior.inclusions.probabilities, [], is_free.copy()
    for seed in np.argsort(-probabilities, kind="stable")[: (probabilities >= LEAST_SEED).sum()]:
        if not is_seed[seed]:
            continue
        signal = Signal.grown(contrast, posterior, [int(seed)], is_free)
        is_seed[signal.places] = False
        if signal.cumulative[-1] >= least_probability:
            is_free[signal.places] = False
            signals.append(signal)
    return signals


def by_posterior(signals: list[Signal]) -> list[list[int]]:
    """The places in the list of those that share one."""
    together: dict[int, list[int]] = {}
    for k, signal in enumerate(signals):
        together.setdefault(id(signal.posterior), []).append(k)
    return list(together.values())


def joint_effects(
    data: Adjusted, posterior: Posterior, leads: np.ndarray
) -> tuple[np.ndarray, Effects]:
    """The leads' rows, and generalised least squares on all of them at once, under the likeliest
    background."""
    point, rows = posterior.point, data.take(leads)
    white_rows, white_y = point.whiten(rows), point.whiten(posterior.y())
    return rows, least_squares(white_rows[None], white_y, point.spectrum.freedom)
