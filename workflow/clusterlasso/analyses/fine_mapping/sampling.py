"""The posteriors, sampled in one part or in many. They do not depend on the number of parts.

    plan_stretches → sample_part (some stretches) → sample_contrasts

The plan has all that takes a pass over the whole genome, so a part reads only its variants. Where
the parts are separate jobs, these records are their temporary files.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from clusterlasso.analyses.fine_mapping.findings.selection import contenders
from clusterlasso.analyses.fine_mapping.posterior.contrasts import (
    SampledContrast,
    find_stretches,
    total_scores,
    with_posteriors,
)
from clusterlasso.analyses.fine_mapping.posterior.inclusions import Estimate, Inclusions
from clusterlasso.analyses.fine_mapping.posterior.inference import (
    FEWEST_SWEEPS,
    MOST_SWEEPS,
    Effort,
    Posterior,
    sample_stretches,
)
from clusterlasso.analyses.fine_mapping.posterior.stretches import Plan, Stretches
from clusterlasso.analyses.options import Part
from clusterlasso.design.folds import assign_folds
from clusterlasso.numerics.threads import workers
from clusterlasso.records.base import Record
from clusterlasso.records.dataset import Sites
from clusterlasso.records.screen import Mixture
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.background import Contrast, contrasts_of
from clusterlasso.statistics.kinship import kinship_root
from clusterlasso.statistics.problem import Problem


class Plans(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "stretches", True
    moments: np.ndarray  # of the `Problem`
    products: list[np.ndarray]  # of each contrast's `Adjusted`
    stretches: list[tuple[int, Plan]]  # of the contrasts that have any

    def of(self, contrasts: list[Contrast], mixture: Callable[[], Mixture]) -> dict[int, Stretches]:
        return {
            k: Stretches.planned(
                contrasts[k].data, contrasts[k].background.groups, mixture(), k, plan
            )
            for k, plan in self.stretches
        }


class _Sampled(NamedTuple):
    """A stretch's `Posterior`, without what its `Stretches` give."""

    contrast: int
    stretch: int
    candidates: np.ndarray
    scores: np.ndarray
    is_near: np.ndarray
    bits: np.ndarray
    sets: list[tuple[list[int], Estimate]]
    background_share: float

    def posterior(self, stretches: Stretches) -> Posterior:
        return Posterior(
            candidates=self.candidates,
            scores=self.scores,
            is_near=self.is_near,
            inclusions=Inclusions(self.bits),
            sets={frozenset(members): estimate for members, estimate in self.sets},
            y=partial(stretches.response, stretches.features[self.stretch]),
            point=stretches.background.points[0],
            background_share=self.background_share,
        )


class Posteriors(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "posteriors", True
    stretches: list[_Sampled]


def plan_stretches(
    problem: Problem, contrasts: list[Contrast], sites: Sites | None, mixture: Callable[[], Mixture]
) -> Plans:
    return Plans(
        moments=problem.moments,
        products=[contrast.data.products for contrast in contrasts],
        stretches=[
            (k, found.plan) for k, found in find_stretches(contrasts, sites, mixture).items()
        ],
    )


def sample_part(
    planned: dict[int, Stretches], part: Part, most_sweeps: int = MOST_SWEEPS
) -> Posteriors:
    sampled = []
    for k, stretches in planned.items():
        posteriors = sample_stretches(stretches, Effort.of(part.seed, k, most_sweeps), part.share)
        places = range(len(stretches.features))[part.share]
        for place, found in zip(places, posteriors, strict=True):
            arrays = found.candidates, found.scores, found.is_near, found.inclusions.bits
            sets = [(sorted(members), estimate) for members, estimate in found.sets.items()]
            sampled.append(_Sampled(k, place, *arrays, sets, found.background_share))
    return Posteriors(stretches=sampled)


@workers()
def sample_contrasts(
    problem: Problem,
    groups: np.ndarray | None,
    seed: int = 1,
    sites: Sites | None = None,
    mixture: Mixture | None = None,
    most_sweeps: int = MOST_SWEEPS,
    root: np.ndarray | None = None,
    plans: Plans | None = None,
    parts: Sequence[Posteriors] = (),
    fdr: float | None = None,
) -> list[SampledContrast]:
    """Without `sites`, the columns' order is the map. The `mixture` if one is needed, the kinship's
    `root`, the `plans` and the `parts` are made here unless they are given. With the findings'
    `fdr`, less effort goes to probabilities that cannot become one."""

    @cache
    def whole_genome() -> Mixture:
        rng = np.random.default_rng(seed)
        folds = assign_folds(problem.matrix.n, 2, rng, problem.strata, groups)
        return mixture or fit_mixture(problem, folds, groups, seed)

    root = kinship_root(problem.matrix) if root is None else root
    contrasts = contrasts_of(problem, groups, root, plans.products if plans else ())
    plans = plans or plan_stretches(problem, contrasts, sites, whole_genome)
    planned = plans.of(contrasts, whole_genome)
    parts = parts or [sample_part(planned, Part(0, 1, seed), most_sweeps)]
    posteriors: dict[int, list[Posterior]] = {k: [] for k in planned}
    for found in sorted((s for part in parts for s in part.stretches), key=lambda s: s.stretch):
        posteriors[found.contrast].append(found.posterior(planned[found.contrast]))
    efforts = [Effort.of(seed, k, most_sweeps) for k in range(len(contrasts))]
    if fdr is not None and len(efforts) == 1:
        efforts = [efforts[0]._replace(contenders=partial(contenders, fdr=fdr))]
    return with_posteriors(contrasts, efforts, posteriors, whole_genome)


def rank_features(problem: Problem) -> np.ndarray:
    """The scores alone, for independent samples. An order needs no precise probabilities."""
    return total_scores(sample_contrasts(problem, None, most_sweeps=FEWEST_SWEEPS))
