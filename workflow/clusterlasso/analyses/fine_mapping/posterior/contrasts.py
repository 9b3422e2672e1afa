"""The posterior of a response or, with several classes, of each against the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.inference import (
    Effort,
    Posterior,
    sample_posterior,
)
from clusterlasso.analyses.fine_mapping.posterior.stretches import Stretches, proxy_reach
from clusterlasso.limits import CANDIDATES, EXACT_SAMPLES
from clusterlasso.records.dataset import Sites
from clusterlasso.records.screen import Mixture
from clusterlasso.statistics.background import Background, Contrast
from clusterlasso.statistics.groups import group_ratio

_TIE_BREAK = 1e-30  # below any score that the chains give


@dataclass(frozen=True)
class SampledContrast(Contrast):
    """It has one posterior for all features, or one for each stretch that may hold an effect."""

    posteriors: list[Posterior]
    background_share: float  # of the response's variance

    @cached_property
    def scores(self) -> np.ndarray:
        """The share of the response's variance that each feature is expected to explain. Features
        without one are ranked by their correlation, and constant ones last."""
        tie_break = _TIE_BREAK * (1 + np.abs(self.data.correlation)) * (self.data.scale > 0)
        scores = self._for_features([posterior.scores for posterior in self.posteriors])
        return scores + self.data.mean_over_twins(tie_break)

    @cached_property
    def inclusion(self) -> np.ndarray:
        """Each feature's posterior inclusion probability (PIP)."""
        return self._for_features([found.inclusions.probabilities for found in self.posteriors])

    @cached_property
    def inclusion_errors(self) -> np.ndarray:
        return self._for_features([found.inclusions.errors for found in self.posteriors])

    def _for_features(self, of_candidates: list[np.ndarray]) -> np.ndarray:
        """Twins share their candidate's value equally."""
        values = np.zeros(self.data.matrix.p)
        for posterior, of_posterior in zip(self.posteriors, of_candidates, strict=True):
            values[posterior.candidates] = of_posterior
        return self.data.mean_over_twins(values)


def find_stretches(
    contrasts: list[Contrast], sites: Sites | None, whole_genome: Callable[[], Mixture]
) -> dict[int, Stretches]:
    """By their places, for the contrasts that are fine-mapped stretch by stretch."""
    matrix, found = contrasts[0].data.matrix, {}
    if matrix.n <= EXACT_SAMPLES or matrix.p <= CANDIDATES:
        return {}
    order = np.lexsort((sites[1], sites[0].astype(str))) if sites else np.arange(matrix.p)
    for k, contrast in enumerate(contrasts):
        data, groups = contrast.data, contrast.background.groups
        is_suitable = data.scale.any() and data.y.any() and group_ratio(data.y, groups) < np.inf
        if is_suitable and (reach := proxy_reach(data, order)):
            found[k] = Stretches.of(data, groups, whole_genome(), k, order, reach)
    return found


def with_posteriors(
    contrasts: list[Contrast],
    efforts: list[Effort],
    of_stretches: dict[int, list[Posterior]],
    whole_genome: Callable[[], Mixture],
) -> list[SampledContrast]:
    """A contrast that has no stretches is sampled here, as a whole."""
    sampled = list[SampledContrast]()
    for k, contrast in enumerate(contrasts):
        data, background, posteriors, share = contrast.data, contrast.background, [], 0.0
        if k in of_stretches:
            fit, posteriors = whole_genome(), of_stretches[k]
            share = float((fit.dense_odds[k] + fit.ratio[k]) * fit.noise[k])
        elif data.scale.any() and data.y.any():
            # Without groups, the backgrounds to choose from do not depend on the response.
            earlier = [c.background for c in sampled if c.background.points]
            if earlier and np.bincount(background.groups).max() == 1:
                background = earlier[0]
            else:
                background = Background.of(data, background.groups, background.kinship_root)
            if background.spectra[0].freedom:
                posteriors = [sample_posterior(data, background, efforts[k])]
                share = posteriors[0].background_share
        sampled.append(SampledContrast(data, background, contrast.share, posteriors, share))
    return sampled


def total_scores(contrasts: list[SampledContrast]) -> np.ndarray:
    """The share of the variance that each feature is expected to explain."""
    return np.sum([contrast.share * contrast.scores for contrast in contrasts], axis=0)
