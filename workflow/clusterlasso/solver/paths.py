"""Paths for many training sets at once, so that they share every pass over the matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from clusterlasso.errors import IllPosedError
from clusterlasso.limits import require_memory
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import offsets
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress
from clusterlasso.solver.designs import Design, Method, build_design
from clusterlasso.solver.shared_passes import propose_together
from clusterlasso.solver.training_path import SINGLE_PRECISION_TOL, TrainingPath
from clusterlasso.solver.working_set import Locate
from clusterlasso.statistics.problem import Problem

STRIDE = 5  # values of λ proposed between scans
# Beyond this, training sets share the matrix alone, and each makes its columns in its turn.
_KEPT_BYTES = 600_000_000
# With so many samples, and a working set of so many cells, they share their passes instead.
_SHARING_SAMPLES, _SHARING_CELLS = 4000, 1_000_000
# The memory that one training set is taken to need.
_BYTES_PER_COEFFICIENT = 36
_BYTES_PER_SAMPLE = 2000
# The smallest λ over the largest, as in glmnet: with no more samples than features, and with more.
_WIDE_RATIO = 0.01
_TALL_RATIO = 1e-4
_ROUNDING = 1e-12  # relative, of the level at which the first group enters


@dataclass(frozen=True)
class Grid:
    """`count` values of λ, evenly spaced in the logarithm, down to `ratio` of the largest."""

    count: int = 100
    ratio: float | None = None

    def below(self, largest: float, wide: bool) -> np.ndarray:
        ratio = self.ratio or (_WIDE_RATIO if wide else _TALL_RATIO)
        return largest * np.geomspace(1.0, ratio, self.count)


@dataclass(frozen=True)
class Paths:
    design: Design
    lambdas: np.ndarray
    training_paths: list[TrainingPath]


def solve_paths(
    problem: Problem,
    method: Method,
    labels: np.ndarray | None,
    training: np.ndarray,
    lambdas: np.ndarray | Grid,
    tol: float,
    stop_rule: Callable[[Sequence[TrainingPath]], None] | None = None,
    first_solved: int = 0,
) -> Paths:
    """Solve along falling λ for each row of `training`. A `Grid` starts from the first row's,
    even where that is before `first_solved`.

    After each round `stop_rule` may mark training sets as finished. The λ returned are those that
    every training set reached.
    """
    matrix = problem.matrix
    set_bytes = _BYTES_PER_COEFFICIENT * problem.width * matrix.p + _BYTES_PER_SAMPLE * matrix.n
    require_memory(
        len(training) * set_bytes,
        f"Fitting {len(training):,} training sets of {matrix.p:,} features",
        "Use fewer folds or features",
    )
    covariates = problem.unpenalised_basis(np.ones(matrix.n, bool))[0][1:]
    design = build_design(matrix, method, labels, training, problem.width, covariates)
    training_paths = [
        TrainingPath(problem, design, i, rows, tol) for i, rows in enumerate(training)
    ]
    _scan(matrix, training_paths, TrainingPath.bound_entry_levels)
    automatic = isinstance(lambdas, Grid)
    if isinstance(lambdas, Grid):
        top = training_paths[0].entry_level(matrix) * (1 + _ROUNDING)
        if top <= _ROUNDING * np.sqrt(training_paths[0].null_loss):
            raise IllPosedError(
                "No feature varies with what the covariates leave of the response, so there is "
                "nothing to fit. Check that the features are not constant in these samples."
            )
        lambdas = lambdas.below(2 * top, wide=matrix.n <= matrix.p)
    training_paths = training_paths[first_solved:]
    for path in training_paths:
        path.begin(lambdas / 2, STRIDE)  # the solver halves the objective

    done = 0
    with progress("values of lambda", len(lambdas)) as advance:
        while running := [path for path in training_paths if not path.finished]:
            _propose(matrix, design, running)
            _scan(matrix, running, TrainingPath.keep_optimal)
            if automatic:
                lambdas = _end_at_separation(
                    training_paths, lambdas, problem.family.separation_loss
                )
            if stop_rule is not None:
                stop_rule(training_paths)
            reached = min(path.n_solved for path in training_paths)
            advance(reached - done)
            done = reached
    return Paths(design, lambdas[:done], training_paths)


def _propose(matrix: Standardised, design: Design, training_paths: list[TrainingPath]) -> None:
    if _should_share_passes(matrix, training_paths):
        propose_together(matrix, design, training_paths)
        return
    # The likely longest go first, so that the threads finish together.
    training_paths = sorted(training_paths, key=lambda path: (path.warm_starts, -path.n_solved))
    locate: Locate = matrix.locate
    if not matrix.random_access:  # training sets want much the same features, so read each once
        wanted = np.unique(np.concatenate([path.wanted for path in training_paths]))
        union = np.sort(design.groups.members_of(wanted))
        values = matrix.take(union)
        locate = lambda features: (values, np.searchsorted(union, features))  # noqa: E731

    def propose(path: TrainingPath) -> None:
        path.propose(locate)
        kept = path.working.columns.nbytes * len(training_paths)
        if matrix.random_access and kept > _KEPT_BYTES and not path.holds_all:
            path.working.release()

    spread(propose, training_paths, matrix.large)


def _should_share_passes(matrix: Standardised, training_paths: list[TrainingPath]) -> bool:
    first = training_paths[0]
    cells = matrix.n * (first.working.starts[-1] + len(first.wanted))
    is_suitable = first.penalty.classes == 1 and first.task.tol >= SINGLE_PRECISION_TOL
    is_tall = matrix.is_packed and matrix.n >= _SHARING_SAMPLES and cells > _SHARING_CELLS
    return is_suitable and is_tall and not any(path.holds_all for path in training_paths)


def _scan(
    matrix: Standardised,
    training_paths: list[TrainingPath],
    receive: Callable[[TrainingPath, np.ndarray], None],
) -> None:
    """One product of the matrix with all residuals. Each training set receives its gradients."""
    residuals = [path.residuals() for path in training_paths]
    starts = offsets(np.array([len(block) for block in residuals]))
    gradients = np.empty((0, matrix.p), np.float32)
    if starts[-1]:
        gradients = matrix.products(np.concatenate(residuals))
    spread(
        lambda i: receive(training_paths[i], gradients[starts[i] : starts[i + 1]]),
        range(len(training_paths)),
        matrix.large,
    )


def _end_at_separation(
    training_paths: list[TrainingPath], lambdas: np.ndarray, share: float
) -> np.ndarray:
    """End every path where the first one's loss falls below this share of its null loss."""
    first = training_paths[0]
    separated = np.flatnonzero(first.losses[: first.n_solved] < share * first.null_loss)
    if separated.size == 0:
        return lambdas
    for path in training_paths:
        path.finished |= path.n_solved > separated[0]
    return lambdas[: separated[0] + 1]
