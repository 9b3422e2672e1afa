"""The posterior of a response or, with several classes, of each against the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from clusterlasso.models.adjusted import Adjusted
from clusterlasso.models.folds import assign_folds
from clusterlasso.models.groups import group_ratio
from clusterlasso.models.mixture.fit import fit_mixture
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.threads import workers
from clusterlasso.records.screen import Mixture
from clusterlasso.screening.background.covariance import Background, Contrast
from clusterlasso.screening.background.kinship import EXACT_SAMPLES, kinship_root
from clusterlasso.screening.findings.regions import Sites
from clusterlasso.screening.posterior.candidates import CANDIDATES
from clusterlasso.screening.posterior.inference import (
    FEWEST_SWEEPS,
    MOST_SWEEPS,
    Effort,
    Posterior,
    sample_posterior,
    sample_stretches,
)
from clusterlasso.screening.posterior.stretches import Stretches, proxy_reach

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


@workers()
def sample_contrasts(
    problem: Problem,
    groups: np.ndarray | None,
    seed: int = 1,
    sites: Sites | None = None,
    mixture: Mixture | None = None,
    most_sweeps: int = MOST_SWEEPS,
    root: np.ndarray | None = None,
) -> list[SampledContrast]:
    """Without `sites`, the columns' order is the map. The `mixture`, if one is needed, and the
    kinship's `root` are made unless they are given."""

    @cache
    def whole_genome() -> Mixture:
        rng = np.random.default_rng(seed)
        folds = assign_folds(problem.matrix.n, 2, rng, problem.strata, groups)
        return mixture or fit_mixture(problem, folds, groups, seed)

    root = kinship_root(problem.matrix) if root is None else root
    contrasts = contrasts_of(problem, Background.without_grid(root, groups))
    efforts = [Effort.of(seed, k, most_sweeps) for k in range(len(contrasts))]
    stretches = find_stretches(contrasts, sites, whole_genome)
    sampled = {k: sample_stretches(found, efforts[k]) for k, found in stretches.items()}
    return with_posteriors(contrasts, efforts, sampled, whole_genome)


def contrasts_of(
    problem: Problem, background: Background, products: Sequence[np.ndarray] = ()
) -> list[Contrast]:
    """`products` are those of their earlier `Adjusted`."""
    parts = problem.contrasts()
    return [
        Contrast(
            Adjusted.of(part, products[k] if products else None),
            background,
            share=(1 - part.y.mean()) / (len(parts) - 1) if len(parts) > 1 else 1.0,
        )
        for k, part in enumerate(parts)
    ]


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


def rank_features(problem: Problem) -> np.ndarray:
    """The scores alone, for independent samples. An order needs no precise probabilities."""
    return total_scores(sample_contrasts(problem, None, most_sweeps=FEWEST_SWEEPS))
