"""Stability selection over clusters, with complementary pairs of half-samples.

On each half, CRL picks the first q clusters to enter its path. With G clusters, the expected
number of false ones among those picked in a share π of the halves is at most q² / ((2π − 1)·G)
(Meinshausen and Bühlmann 2010; Shah and Samworth 2013), if no false cluster is picked more often
than one at random would be. On real data the neighbours of a true cluster are picked more often,
so q is chosen for a fraction of the bound that is stated. benchmarks/trust.py measures the result.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clusterlasso.analyses.cluster_lasso.stability.representatives import Representatives
from clusterlasso.design.folds import assign_folds
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.threads import workers
from clusterlasso.progress import progress
from clusterlasso.records.screen import Stability
from clusterlasso.solver.designs import Method
from clusterlasso.solver.path import DEFAULT_TOL
from clusterlasso.solver.paths import Grid, solve_paths
from clusterlasso.solver.training_path import TrainingPath
from clusterlasso.statistics.adjusted import Adjusted, Residualised
from clusterlasso.statistics.problem import Problem

PAIRS = 50
THRESHOLD = 0.75  # π
MARGIN = 0.5  # the share of the stated bound that the formula may use
MOST_PICKS = 40  # q
_SAMPLES_PER_PICK = 3  # at least, in a half
_LEAST_HALF = 5  # samples, beyond one for each covariate
_MOST_SPLITS = 20 * PAIRS  # tried, in search of usable ones
_GRID = Grid(count=30, ratio=0.02)
# Halves are solved in batches of so many cells. A half counts for the larger of a number that grows
# with the features, and so many for each sample.
_BATCH_CELLS = 25_000_000
_CELLS_PER_SAMPLE, _PACKED_CELLS_PER_SAMPLE = 80, 10


@workers()
def select_stably(
    problem: Problem,
    data: Adjusted,
    labels: np.ndarray,
    groups: np.ndarray | None,
    false_clusters: float,
    rng: np.random.Generator,
) -> Stability:
    """`labels` run from 0 in order of first appearance.

    The bound at the top, with E for MARGIN · `false_clusters`, gives q = √((2π − 1)·E·G). Where
    that is under 1, q is 1 and the threshold rises to π = (1 + q² / (E·G)) / 2.
    """
    if len(data.basis) > 1:  # or a feature that follows them would seem weak
        problem = replace(problem, matrix=Residualised(data))
    clusters, matrix = int(labels.max()) + 1, problem.matrix
    halves = complementary_halves(problem, groups, rng)
    freedom = int(halves.sum(axis=1).min()) - problem.covariates.shape[1]
    budget = MARGIN * false_clusters * clusters  # E·G
    allowed_picks = int(np.sqrt((2 * THRESHOLD - 1) * budget))
    picks = max(min(allowed_picks, MOST_PICKS, freedom // _SAMPLES_PER_PICK), 1)
    if freedom < _LEAST_HALF:
        raise IllPosedError("half of the samples are too few.")
    if picks**2 > budget:
        raise IllPosedError("there are too few clusters for the bound that was asked.")

    def stop_at_picks(training_paths: Sequence[TrainingPath]) -> None:
        for training_path in training_paths:
            training_path.max_groups = picks
            training_path.finished = (
                training_path.finished or len(training_path.groups_by_entry()) >= picks
            )

    times_picked = np.zeros(clusters)
    method, cells = Method("crl"), max(matrix.p, _CELLS_PER_SAMPLE * matrix.n)
    if data.matrix.is_packed:
        problem = replace(problem, matrix=Representatives(data, labels))
        method, cells = Method("lasso"), max(matrix.p // 2, _PACKED_CELLS_PER_SAMPLE * matrix.n)
    batch = max(min(_BATCH_CELLS // cells, len(halves)), 2)
    with progress("half-samples", len(halves)) as advance:
        for start in range(0, len(halves), batch):
            training = halves[start : start + batch]
            paths = solve_paths(
                problem, method, labels, training, _GRID, DEFAULT_TOL, stop_at_picks
            )
            for training_path in paths.training_paths:
                times_picked[training_path.groups_by_entry()[:picks]] += 1
            advance(len(training))
    threshold = max(THRESHOLD, 0.5 + picks**2 / budget / 2)
    frequency = times_picked / len(halves)
    return Stability(
        labels=labels, frequency=frequency, threshold=threshold, false_clusters=false_clusters
    )


def complementary_halves(
    problem: Problem, groups: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """(2 · PAIRS) × samples, true inside the half. Groups stay whole and classes in proportion.

    A split that leaves a half with a constant response, or without one of the classes, is
    drawn again.
    """
    classes, required = problem.strata, problem.family.required_classes(problem.y)
    halves = []

    def is_usable(half: np.ndarray) -> bool:
        if required is None:
            return np.ptp(problem.y[half]) > 0
        return bool(np.isin(required[required >= 0], required[half]).all())

    for _ in range(_MOST_SPLITS):
        first = assign_folds(problem.matrix.n, 2, rng, classes, groups, largest_first=False) == 0
        if is_usable(first) and is_usable(~first):
            halves += [first, ~first]
        if len(halves) == 2 * PAIRS:
            return np.array(halves)
    raise IllPosedError("most half-samples have a constant response, or lack a class.")
