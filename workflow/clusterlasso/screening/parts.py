"""`analysis.analyse_response` for a large cohort, in parts that can be separate jobs.

    lay_groundwork ─┬→ tests_of_part (chromosomes) ─────┬→ gather
                    └→ posteriors_of_part (stretches) ──┤
    resample_alone ─────────────────────────────────────┘

The groundwork has all that takes a pass over the whole genome, so a part reads only its variants.
The results do not depend on the number of parts. These records are temporary files.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clusterlasso.clustering.windows import ColumnSource
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.packed_matrix import Packed
from clusterlasso.records.base import Record
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Association, Findings, Mixture, Ranking
from clusterlasso.screening.analysis import conclude, resample
from clusterlasso.screening.association.mixed_model import MixedModel, Solution
from clusterlasso.screening.association.regression import (
    Tested,
    chromosome_tests,
    joined,
    solve_mixed_models,
)
from clusterlasso.screening.background.covariance import Background, Contrast
from clusterlasso.screening.background.kinship import root_for
from clusterlasso.screening.options import Part, RankOptions
from clusterlasso.screening.posterior.contrasts import contrasts_of, find_stretches, with_posteriors
from clusterlasso.screening.posterior.inclusions import Estimate, Inclusions
from clusterlasso.screening.posterior.inference import Effort, Posterior, sample_stretches
from clusterlasso.screening.posterior.stretches import Plan, Stretches


class Groundwork(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "groundwork", True
    moments: np.ndarray  # of the matrix, or empty unless it is `Packed`
    products: list[np.ndarray]  # of each contrast's `Adjusted`
    models: list[MixedModel]
    solutions: list[list[Solution]]  # chromosomes × contrasts
    stretches: list[tuple[int, Plan]]  # of the contrasts that have any


class Tests(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "tests", True
    chromosomes: list[Tested]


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


class Posteriors(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "posteriors", True
    stretches: list[_Sampled]


def lay_groundwork(
    features: ColumnSource, response: Response, mixture: Mixture, kinship: np.ndarray
) -> Groundwork:
    problem = Problem.of_response(features, response)
    matrix = problem.matrix
    root = root_for(matrix, response.samples, kinship)
    contrasts = contrasts_of(problem, Background.without_grid(root, response.grouping))
    models, solutions = solve_mixed_models(contrasts, features.sites, mixture)
    stretches = find_stretches(contrasts, features.sites, lambda: mixture)
    return Groundwork(
        moments=matrix.moments if isinstance(matrix, Packed) else np.empty(0),
        products=[contrast.data.products for contrast in contrasts],
        models=models,
        solutions=[*map(list, solutions)],
        stretches=[(k, found.plan) for k, found in stretches.items()],
    )


def tests_of_part(
    features: ColumnSource, response: Response, groundwork: Groundwork, part: Part
) -> Tests:
    problem, contrasts = _restored(features, response, groundwork)
    chosen = groundwork.solutions[part.share]
    return Tests(chromosomes=chromosome_tests(problem, contrasts, groundwork.models, chosen, True))


def posteriors_of_part(
    features: ColumnSource, response: Response, mixture: Mixture, groundwork: Groundwork, part: Part
) -> Posteriors:
    contrasts, sampled = _restored(features, response, groundwork)[1], []
    for k, stretches in _stretches(contrasts, mixture, groundwork).items():
        posteriors = sample_stretches(stretches, Effort.of(part.seed, k), part.share)
        places = range(len(stretches.features))[part.share]
        for place, found in zip(places, posteriors, strict=True):
            arrays = found.candidates, found.scores, found.is_near, found.inclusions.bits
            sets = [(sorted(members), estimate) for members, estimate in found.sets.items()]
            sampled.append(_Sampled(k, place, *arrays, sets, found.background_share))
    return Posteriors(stretches=sampled)


def resample_alone(
    features: ColumnSource, response: Response, options: RankOptions, labels: np.ndarray | None
) -> Ranking:
    problem = Problem.of_response(features, response)
    background = Background.without_grid(np.empty((0, problem.matrix.n)), response.grouping)
    return resample(features, response, options, problem, contrasts_of(problem, background), labels)


def gather(
    features: ColumnSource,
    response: Response,
    options: RankOptions,
    mixture: Mixture,
    kinship: np.ndarray,
    groundwork: Groundwork,
    parts: tuple[Sequence[Tests], Sequence[Posteriors], Ranking],
) -> tuple[Findings, Association, Ranking]:
    (tests, posteriors, ranking), needs_grid = parts, len(groundwork.stretches) < len(mixture.noise)
    contrasts = _restored(features, response, groundwork, kinship if needs_grid else None)[1]
    association = joined(contrasts, groundwork.models, [c for t in tests for c in t.chromosomes])
    stretches = _stretches(contrasts, mixture, groundwork)
    of_stretches: dict[int, list[Posterior]] = {k: [] for k in stretches}
    for found in sorted(
        (s for part in posteriors for s in part.stretches), key=lambda s: s.stretch
    ):
        of_stretches[found.contrast].append(_posterior(found, stretches[found.contrast]))
    efforts = [Effort.of(options.seed, k) for k in range(len(contrasts))]
    sampled = with_posteriors(contrasts, efforts, of_stretches, lambda: mixture)
    return conclude(features, response, options, sampled, association, ranking)


def _restored(
    features: Any, response: Response, groundwork: Groundwork, kinship: np.ndarray | None = None
) -> tuple[Problem, list[Contrast]]:
    """Without a `kinship`, the contrasts' background has only the groups."""
    if groundwork.moments.size:
        features = Packed(features, response.samples, moments=groundwork.moments)
    problem, root = Problem.of_response(features, response), np.empty((0, len(response.samples)))
    root = root if kinship is None else root_for(problem.matrix, response.samples, kinship)
    background = Background.without_grid(root, response.grouping)
    return problem, contrasts_of(problem, background, groundwork.products)


def _stretches(
    contrasts: list[Contrast], mixture: Mixture, groundwork: Groundwork
) -> dict[int, Stretches]:
    return {
        k: Stretches.planned(contrasts[k].data, contrasts[k].background.groups, mixture, k, plan)
        for k, plan in groundwork.stretches
    }


def _posterior(sampled: _Sampled, stretches: Stretches) -> Posterior:
    return Posterior(
        candidates=sampled.candidates,
        scores=sampled.scores,
        is_near=sampled.is_near,
        inclusions=Inclusions(sampled.bits),
        sets={frozenset(members): estimate for members, estimate in sampled.sets},
        y=partial(stretches.response, stretches.features[sampled.stretch]),
        point=stretches.background.points[0],
        background_share=sampled.background_share,
    )
