"""All training sets' proposals together, by passes over packed genotypes.

Among many samples a polygenic trait has thousands of groups in the model. As floats for each
training set they would fill the memory, and a sweep would be bound by reading them. But variants
correlate little with any but their neighbours. So the union of the working sets is cut into blocks
of neighbours, and each block in turn is minimised through its Gram matrix (block Gauss-Seidel).
The samples enter only through two products for each block, which all training sets share as lanes.

The Gram matrices are the correlations in all samples, scaled to each member's mean curvature. They
only have to be near the Hessians: the gradients are exact, and a level ends at the duality gap of
`proximal_newton`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import kernel
from clusterlasso.numerics.lanes import LANES, Block, empty_lanes
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import batch_ranges, offsets
from clusterlasso.numerics.threads import spread
from clusterlasso.numerics.vectors import add_scaled, dot
from clusterlasso.solver.block_steps import Fits, member_coefficients, minimise_block
from clusterlasso.solver.designs import Design
from clusterlasso.solver.loss import dual_value, fit_unpenalised
from clusterlasso.solver.penalty import Penalty, total_penalty
from clusterlasso.solver.proximal_newton import (
    HISTORY,
    KKT_SLACK,
    Task,
    continue_path,
)
from clusterlasso.solver.training_path import Solution, TrainingPath

_HALF_BLOCK = 64  # members. Passes alternate between two cuts, so that no border parts a locus
_MOST_PASSES = 500  # at one level. A fit that reaches it is reported with the gap that it has
_FIRST_TIGHTENING = 0.9  # a block moves if a step exceeds this share of the excess allowed
_HELD_BYTES = 3e9  # of the blocks of both cuts. More are read again in every pass
_UNPENALISED_PRECISION = 0.01  # of the gap allowed
_MOST_OVERSTEP = 1.5  # times the exact step, as a rare allele may give; twice would never settle
_RUN_SAMPLES = 64  # whose lanes make one loop, which is then long enough to vectorise
_RISE_ROUNDING = 1e-6  # of the null loss, since the linear predictors are summed in float32


class _Block(NamedTuple):
    groups: np.ndarray
    members: np.ndarray
    gram: np.ndarray  # of the members
    held: Block | None
    stiffness: np.ndarray  # each training set's factor on `gram`, raised if a step overshoots


def propose_together(matrix: Standardised, design: Design, paths: list[TrainingPath]) -> None:
    """As `TrainingPath.propose` for each, for a response with one coefficient to a column."""
    levels = [path.open_round() for path in paths]
    solver, solutions = _Solver(matrix, design, paths), [list[Solution]() for _ in paths]
    for k in range(max(map(len, levels)) - HISTORY):
        rows = [f for f in range(len(paths)) if k + HISTORY < len(levels[f])]
        for f in rows:
            path, coefs = paths[f], paths[f].coefs[..., 0]
            if k >= path.warm_starts:
                working = path.working
                _guess(coefs[k : k + 3], levels[f][k : k + 3], working.starts, working.weights)
            solver.begin(f, coefs[k + HISTORY], levels[f][k + HISTORY])
        for f, solution in solver.solve().items():
            paths[f].coefs[k + HISTORY, :, 0] = solver.coef(f)
            solutions[f].append(solution)
    for path, of_path in zip(paths, solutions, strict=True):
        path.receive(of_path)


class _Solver:
    """`_eta` has the features' part of the linear predictors. `_weights` are the losses'
    curvatures, and `_residual` their negative gradients, both over the size of the training set."""

    def __init__(self, matrix: Standardised, design: Design, paths: list[TrainingPath]) -> None:
        self._matrix, self._design, self._paths, count = matrix, design, paths, len(paths)
        places = np.zeros((count, len(design.groups)), np.int64)
        for of_path, working in zip(places, (path.working for path in paths), strict=True):
            of_path[working.groups] = working.starts[working.n_unpenalised : -1]
            working.release()
        self._groups, self._cuts = np.flatnonzero(places.any(axis=0)), list[list[_Block]]()
        self._fits = Fits(
            maps=design.maps,
            map_rows=np.array([path.index for path in paths]),
            places=places,
            coef=np.zeros((count, max(path.working.starts[-1] for path in paths))),
            level=np.ones(count),
            tolerance=np.ones(count),
            curvature=np.ones(count),
            is_solved=np.ones(count, bool),
            has_moved=np.zeros(count, bool),
            excess=np.zeros(count),
        )
        lanes = (empty_lanes(count, matrix.n) for _ in range(4))
        self._eta, self._shift, self._weights, self._residual = lanes

    def coef(self, f: int) -> np.ndarray:
        return self._fits.coef[f, : self._paths[f].working.starts[-1]]

    def begin(self, f: int, coef: np.ndarray, level: float) -> None:
        self.coef(f)[:] = coef
        self._fits.level[f], self._fits.is_solved[f] = level, False

    def solve(self) -> dict[int, Solution]:
        """For those that were begun."""
        fits, solutions = self._fits, {}
        self._predict()
        states = {f: self._evaluate(f) for f in np.flatnonzero(~fits.is_solved).tolist()}
        self._cuts = self._cuts or self._cut_into_blocks()
        for f, state in states.items():  # the gap is about the penalty times the largest excess
            task = self._paths[f].task
            allowed = task.tol * task.null_loss / max(state.penalty, task.null_loss / KKT_SLACK)
            fits.tolerance[f] = _FIRST_TIGHTENING * allowed
        for passes in range(1, _MOST_PASSES + 1):
            self._pass(self._cuts[passes % 2], may_move=passes < _MOST_PASSES)
            for f in np.flatnonzero(~fits.is_solved).tolist():
                before, task = states[f], self._paths[f].task
                if fits.has_moved[f]:
                    after = states[f] = self._evaluate(f)
                    rise = after.loss + after.penalty - before.loss - before.penalty
                    fits.curvature[f] *= 2 if rise > _RISE_ROUNDING * task.null_loss else 1
                    continue
                ridge = fits.level[f] * self._design.penalty.ridge
                gap = _gap(task, before, self.coef(f)[len(task.basis) :], ridge, fits.excess[f])
                is_optimal = gap <= task.tol and fits.excess[f] <= KKT_SLACK * task.tol
                fits.is_solved[f] = is_optimal or passes == _MOST_PASSES
                fits.tolerance[f] /= 2
                solutions[f] = Solution(before.eta, before.residual, before.loss, gap)
            if fits.is_solved.all():
                break
        return solutions

    def _predict(self) -> None:
        members = self._design.groups.members_of(self._groups)
        coef = empty_lanes(len(self._paths), len(members))
        member_coefficients(self._design.layout, self._groups, self._fits, coef)
        used = np.flatnonzero(coef.any(axis=(0, 2)))
        self._eta[:] = 0
        for part in np.split(used, range(4 * _HALF_BLOCK, len(used), 4 * _HALF_BLOCK)):
            if part.size:
                self._matrix.block(members[part]).add_to(self._eta, coef[:, part])

    def _evaluate(self, f: int) -> "_State":
        path, (of_set, lane) = self._paths[f], divmod(f, LANES)
        lanes = self._eta[of_set], self._residual[of_set], self._weights[of_set]
        penalty = _at_level(self._design.penalty, self._fits.level[f])
        columns = path.working.starts, path.working.weights
        return _refit(path.task, path.order, *columns, penalty, self.coef(f), *lanes, lane)

    def _cut_into_blocks(self) -> list[list[_Block]]:
        groups, first = self._design.groups, np.argmin(self._fits.is_solved)
        weights = self._weights[first // LANES, :, first % LANES]
        # A held-out sample has no weight, and gets the mean.
        weights = np.where(weights > 0, weights, weights.sum() / np.count_nonzero(weights))
        weights = weights * np.float32(self._paths[first].n_training / len(weights))

        def block_of(span: tuple[int, int]) -> _Block:
            members = groups.members_of(chosen := self._groups[slice(*span)])
            gram = self._matrix.gram(members).astype(np.float32)
            if not self._paths[first].family.is_quadratic:
                rows = self._matrix.take(members, np.float32)
                roots = np.sqrt(np.square(rows, out=rows) @ weights)
                gram *= np.outer(roots, roots)
            held = self._matrix.block(members) if is_held else None
            return _Block(chosen, members, gram, held, np.ones(self._eta[:, 0].size))

        is_held = 2 * groups.sizes[self._groups].sum() * self._matrix.feature_bytes <= _HELD_BYTES
        halves = batch_ranges(offsets(groups.sizes[self._groups]), _HALF_BLOCK)
        starts, end = [start for start, _ in halves], len(self._groups)
        borders = [[*starts[::2], end], [0, *starts[1::2], end]]
        return [spread(block_of, pairwise(cut)) for cut in borders]

    def _pass(self, blocks: list[_Block], may_move: bool) -> None:
        fits, design = self._fits, self._design
        fits.has_moved[:], fits.excess[:] = False, 0
        for groups, members, gram, held, stiffness in blocks:
            block = held or self._matrix.block(members)
            gradients = block.times(self._residual)
            steps = minimise_block(
                design.layout, design.penalty, groups, gram, stiffness, gradients, fits, may_move
            )
            if steps.any():
                block.add_to(self._shift, steps)
                lanes = self._shift, self._eta, self._residual, self._weights
                observed = _apply_shift(*lanes).sum(axis=1).ravel()
                predicted = (gram @ steps * steps).sum(axis=1).ravel()
                overshot = (observed > _MOST_OVERSTEP * stiffness * predicted) & (predicted > 0)
                stiffness[overshot] = observed[overshot] / predicted[overshot]


class _State(NamedTuple):
    """Of one training set, in the solver's order of the samples."""

    eta: np.ndarray
    residual: np.ndarray
    weights: np.ndarray
    loss: float
    penalty: float


def _at_level(penalty: Penalty, level: float) -> Penalty:
    return Penalty(level * penalty.l1, level * penalty.group, level * penalty.ridge, 1)


@kernel
def _guess(coefs: np.ndarray, levels: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> None:
    continue_path(coefs[0], coefs[1], levels, starts, weights, coefs[2])


@kernel
def _refit(
    task: Task,
    order: np.ndarray,
    starts: np.ndarray,
    group_weights: np.ndarray,
    penalty: Penalty,
    coef: np.ndarray,
    eta_lanes: np.ndarray,
    residual_lanes: np.ndarray,
    weight_lanes: np.ndarray,
    lane: int,
) -> _State:
    """Fit the unpenalised terms of one training set, and set its residual and weights."""
    basis, n, eta = task.basis, task.y.size, np.empty((1, order.size))
    residual, weights = np.empty((1, n)), np.ones((task.loss.weight_rows, n))
    for i in range(order.size):
        eta[0, i] = eta_lanes[order[i], lane]
    for j in range(len(basis)):
        add_scaled(eta[0], coef[j], basis[j])
    precision = _UNPENALISED_PRECISION * task.tol * task.null_loss
    loss = fit_unpenalised(
        basis, task.y, task.loss, precision, coef[: len(basis)], eta, residual, weights
    )
    for i in range(n):
        residual_lanes[order[i], lane] = residual[0, i] / n
        weight_lanes[order[i], lane] = weights[0, i] / n
    return _State(eta, residual, weights, loss, total_penalty(coef, starts, group_weights, penalty))


@kernel
def _gap(task: Task, state: _State, coef: np.ndarray, ridge: float, excess: float) -> float:
    """As in `proximal_newton`. `coef` are the penalised ones."""
    scale = 1.0 / (1.0 + excess)
    dual = dual_value(task.loss, task.y, state.residual, state.weights, scale)
    dual -= 0.5 * scale**2 * ridge * dot(coef, coef)
    return max(state.loss + state.penalty - dual, 0.0) / task.null_loss


@kernel
def _apply_shift(
    shift: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Under the quadratic model. Leaves `shift` at 0, and gives parts of Σ weight · shift²."""
    squares = np.zeros((len(shift), _RUN_SAMPLES, shift.shape[2]), np.float32)
    for k in range(len(shift)):
        sums = squares[k].ravel()
        for start in range(0, shift.shape[1], _RUN_SAMPLES):
            run = slice(start, start + _RUN_SAMPLES)
            step, weight = shift[k, run].ravel(), weights[k, run].ravel()
            its_eta, its_residual = eta[k, run].ravel(), residual[k, run].ravel()
            for i in range(step.size):
                sums[i] += weight[i] * step[i] ** 2
                its_eta[i] += step[i]
                its_residual[i] -= weight[i] * step[i]
                step[i] = 0
    return squares
