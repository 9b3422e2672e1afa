"""One training set's way down the path, by a working set.

Each round proposes solutions at a few levels (λ / 2) from the working set alone, and keeps those
at which a scan finds that no other group violates the KKT conditions. Groups join the set as in
the strong rules, by their gradients at the last solutions.

Reference: Tibshirani et al. (2012). Strong rules for discarding predictors in lasso-type problems.
Journal of the Royal Statistical Society B 74(2).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.solver.designs import Design
from clusterlasso.solver.gram import gram_form, is_collinear, is_gram_worthwhile
from clusterlasso.solver.loss import Loss
from clusterlasso.solver.penalty import Penalty
from clusterlasso.solver.proximal_newton import HISTORY, Task, solve_levels
from clusterlasso.solver.residual_basis import ResidualBasis
from clusterlasso.solver.working_set import Locate, WorkingSet
from clusterlasso.statistics.problem import Problem

SINGLE_PRECISION_TOL = 2e-5  # from here up, float32 rounding is far below the tolerance
_SINGLE_PRECISION_GRADIENT = 5e-7  # of the first level: among collinear columns, its limit
_NULL_TOL = 1e-9  # of the fit without features
# A round's candidates have a KKT ratio that would reach this at its last level.
_CANDIDATE_RATIO = 0.9
_ACTIVE_RATIO = 0.99  # from this KKT ratio up, a group counts as in the model
# There are at most so many candidates, and so many more for each group in the model.
_SPARE_GROUPS = 60
_CANDIDATES_PER_ACTIVE = 2
_PRUNE_ONE_IN = 4  # pruning moves the columns, so it waits until about one group in so many can go
_MAX_GROUPS_PER_SAMPLE = 2  # with more, the Gram matrix is not even considered
# Of a level: the part of a residual that a scan may leave out, and bound instead.
_OMITTED_SHARE = 0.08


class Segment(NamedTuple):
    """Proven solutions at consecutive levels. The columns are those of a `WorkingSet`."""

    groups: np.ndarray
    starts: np.ndarray
    coefs: np.ndarray  # levels × columns × classes


class Solution(NamedTuple):
    """At one level, as `solve_levels` gives them."""

    eta: np.ndarray
    residual: np.ndarray
    loss: float
    gap: float


def without_single_class(values: np.ndarray) -> np.ndarray:
    """The classes are in the last axis."""
    return values[..., 0] if values.shape[-1] == 1 else values


class TrainingPath:
    """The state of one training set. `paths.solve_paths` calls its methods in turn.

    Attributes:
        order: the samples, with the `n_training` of the training set first.
        levels: HISTORY stand-ins, then the path's levels, of which `n_solved` are done.
        coefs: the last HISTORY solutions, then the proposals. `warm_starts` of those failed the
            last scan, and are the first guesses of the next round.
        segments: the solutions so far.
        wanted: the groups that join the working set in the next round.
        predictions, held_out: for each level, the other samples' linear predictors and losses.
    """

    _residuals: np.ndarray
    _losses: np.ndarray

    def __init__(
        self, problem: Problem, design: Design, index: int, training: np.ndarray, tol: float
    ) -> None:
        self.index, self.n_training = index, int(training.sum())
        self.family = problem.family
        self.penalty = design.penalty
        solver_order, y = self.family.solver_y(problem.y[training])
        self.order = np.append(np.flatnonzero(training)[solver_order], np.flatnonzero(~training))
        self._y = problem.y[self.order]
        classes = self.penalty.classes
        basis, self.basis_map = problem.unpenalised_basis(training)
        basis = np.ascontiguousarray(basis[:, self.order])
        dtype = np.float32 if tol >= SINGLE_PRECISION_TOL else np.float64
        self.working = WorkingSet(design, index, self.order, self.n_training, basis, dtype)
        self.task = Task(basis, y, Loss.of(self.family, problem.y), null_loss=1.0, tol=_NULL_TOL)
        self.max_groups = 0  # if set, the path is of no interest once so many are in
        self.holds_all = False  # then there is nothing to scan
        self._basis = None
        if not problem.matrix.in_memory:
            self._basis = ResidualBasis(self.n_training, problem.matrix.p)
        self._gram_form: tuple[np.ndarray, Task, np.ndarray] | None = None

        # With nothing in the working set, the solution is the fit of the covariates alone.
        self.coefs = np.zeros((HISTORY + 1, len(basis), classes))
        self.levels = np.ones(HISTORY + 1)
        self.warm_starts = self.n_solved = 0
        self._solve(Penalty(1.0, 0.0, 0.0, classes))
        (self.null_prediction,), (self.null_held_out,) = self._held_out(1)
        self.null_loss = float(self._losses[0])
        if self.null_loss <= problem.family.negligible_loss(problem.y):
            if index == 0:
                raise IllPosedError(
                    "The response is constant, or the covariates alone predict it exactly, so "
                    "nothing is left for the features. Use fewer covariates."
                )
            # Among few samples one fold can be so by chance. No feature enters it, and its
            # duality gap needs a scale other than 0.
            self.null_loss = float(np.var(problem.y))
        self.task = self.task._replace(null_loss=self.null_loss, tol=float(tol))
        self.coefs = self.coefs[[-1] * HISTORY]
        self.segments: list[Segment] = []
        self.has_begun = self.finished = False

    def bound_entry_levels(self, gradients: np.ndarray) -> None:
        """Bound the level at which each group would enter, from the null fit's gradients."""
        _, self._entry_bounds = self._scan(gradients, np.ones(1))

    def entry_level(self, matrix: Standardised) -> float:
        """The exact level at which the first group enters. Few have a bound high enough to look."""
        level, training = 0.0, self.order[: self.n_training]
        for group in np.argsort(-self._entry_bounds):
            if self._entry_bounds[group] <= level:
                break
            members = matrix.take(self.working.design.groups[group])[:, training]
            gradient = members @ self._residuals[0].T / self.n_training
            level = max(level, self.working.kkt_ratio(group, gradient))
        return level

    def begin(self, levels: np.ndarray, stride: int) -> None:
        """Set the path's levels, of which each round proposes `stride`."""
        top = max(float(self._entry_bounds.max()), levels[0])
        self.levels = np.concatenate([[top] * HISTORY, levels])
        self.stride, self.has_begun = stride, True
        self.predictions = np.empty((len(levels), *self.null_prediction.shape))
        self.held_out = np.empty((len(levels), len(self.null_held_out)))
        self.losses, self.gaps = np.empty(len(levels)), np.empty(len(levels))
        self._choose_candidates(self._entry_bounds / top, top, prune=False)

    def open_round(self) -> np.ndarray:
        """Add the `wanted` groups, and make room in `coefs` for the next levels. Gives the levels
        of its rows."""
        if self._gram_form is None:
            self.working.add(self.wanted)
        count = min(self.stride, len(self.levels) - HISTORY - self.n_solved)
        known = self.coefs
        self.coefs = np.zeros((HISTORY + count, self.working.starts[-1], self.penalty.classes))
        self.coefs[: len(known), : known.shape[1]] = known
        return self.levels[self.n_solved :][: len(self.coefs)]

    def propose(self, locate: Locate) -> None:
        """Solve the next levels, on this training set's columns."""
        levels = self.open_round()
        count = len(levels) - HISTORY
        self.working.build(locate)
        if self.holds_all:
            self._hold_gram(levels[-1])
        self._solve(self.penalty)
        if self.max_groups:
            count = min(int(np.searchsorted(self._group_counts(), self.max_groups)) + 1, count)
            self.coefs = self.coefs[: HISTORY + count]
            self._residuals = self._residuals[:count]

    def receive(self, solutions: Sequence[Solution]) -> None:
        """Of proposals that were solved elsewhere, into `coefs`."""
        by_kind = map(np.array, zip(*solutions, strict=True))
        self._etas, self._residuals, self._losses, self._gaps = by_kind

    def _hold_gram(self, level: float) -> None:
        """In the precision that this level needs."""
        columns = self.working.columns
        is_fine = self.task.tol * level / self.levels[0] < _SINGLE_PRECISION_GRADIENT
        dtype = np.dtype(np.float64) if is_fine and self._is_collinear else columns.dtype
        if self._gram_form is None or self._gram_form[0].dtype != dtype:
            self._gram_form = gram_form(columns, self.task, self.penalty.classes, dtype)

    @cached_property
    def _is_collinear(self) -> bool:
        return is_collinear(self.working.columns[:, : self.n_training])

    def residuals(self) -> np.ndarray:
        """The proposals' residuals over all samples, scaled so that products are gradients. For a
        matrix on disk they are the new vectors of a `ResidualBasis`."""
        if self._gram_form:
            return np.empty((0, len(self.order)), np.float32)
        rows = self._residuals.reshape(-1, self.n_training)
        if self._basis is not None:
            threshold = self.penalty.l1 + self.penalty.group
            levels = self._proposed_levels() if self.has_begun else np.zeros(1)
            rows = self._basis.extend(self._residuals, _OMITTED_SHARE * levels * threshold)
        padded = np.zeros((len(rows), len(self.order)), np.float32)
        padded[:, self.order[: self.n_training]] = rows / self.n_training
        return padded

    def keep_optimal(self, gradients: np.ndarray) -> None:
        """Keep the proposals that are optimal for the full problem, and plan the next round."""
        first = self.n_solved
        working = self.working
        levels = self._proposed_levels()
        if self.holds_all:
            n_optimal, kkt_ratios = len(levels), None
        else:
            n_optimal, kkt_ratios = self._scan(gradients, levels)
        if n_optimal:
            self.n_solved += n_optimal
            span = slice(first, self.n_solved)
            self.predictions[span], self.held_out[span] = self._held_out(n_optimal)
            self.losses[span] = self._losses[:n_optimal]
            self.gaps[span] = self._gaps[:n_optimal]
            solved = self.coefs[HISTORY : HISTORY + n_optimal]
            self.segments.append(Segment(working.groups, working.starts, solved))
        self.coefs = self.coefs[n_optimal:]
        self.warm_starts = len(levels) - n_optimal
        self.finished = self.n_solved == len(self.losses)
        if kkt_ratios is not None and not self.finished:
            # Dropping groups only after progress rules out cycles.
            self._choose_candidates(kkt_ratios, levels[-1], prune=n_optimal > 0)

    def groups_by_entry(self) -> np.ndarray:
        """The groups that have been in the model, in order of entry; ties by size of effect."""
        found = [np.empty(0, int)]
        for groups, starts, coefs in self.segments:
            for sizes in np.add.reduceat(np.square(coefs).sum(axis=2), starts[:-1], axis=1):
                sizes = sizes[self.working.n_unpenalised :]
                found.append(groups[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]])
        joined = np.concatenate(found)
        return joined[np.sort(np.unique(joined, return_index=True)[1])]

    def _group_counts(self) -> np.ndarray:
        """Of those that have been in the model by each of the proposals."""
        used = np.logical_or.reduceat(self.coefs.any(axis=2), self.working.starts[:-1], axis=1)
        return np.logical_or.accumulate(used[:, self.working.n_unpenalised :]).sum(axis=1)[HISTORY:]

    def _solve(self, penalty: Penalty) -> None:
        working = self.working
        levels = self.levels[self.n_solved : self.n_solved + len(self.coefs)]
        plain = working.columns, self.task, np.empty((0, 0), working.columns.dtype)
        columns, task, hessian = self._gram_form or plain
        last_loss = self.losses[self.n_solved - 1] if self.n_solved else np.inf
        self._etas, self._residuals, self._losses, self._gaps = solve_levels(
            columns, working.starts, working.weights, penalty, task, levels, self.warm_starts,
            self.coefs.reshape(len(self.coefs), -1), last_loss, hessian,
        )  # fmt: skip

    def _held_out(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The other samples' predictions and losses, at the first proposals."""
        etas = without_single_class(self._etas[:count].swapaxes(1, 2))
        y = self._y
        trained = self.n_training
        if trained == len(y):
            return etas[:, :0], np.empty((count, 0))
        if self._gram_form and self._gram_form[1] is not self.task:  # its samples are not real
            coefs = self.coefs[HISTORY:][:count, :, 0]
            n_unpenalised = self.working.n_unpenalised
            others = self.working.columns[n_unpenalised:, trained : len(y)]
            etas = (
                coefs[:, :n_unpenalised] @ self.task.basis[:, trained:]
                + coefs[:, n_unpenalised:].astype(others.dtype) @ others
            )
            y, trained = y[trained:], 0
        return etas[:, trained:], self.family.held_out_losses(y, etas, trained)

    def _proposed_levels(self) -> np.ndarray:
        return self.levels[HISTORY + self.n_solved :][: len(self._residuals)]

    def _scan(self, products: np.ndarray, levels: np.ndarray) -> tuple[int, np.ndarray]:
        """`WorkingSet.scan`, from the features' products with what `residuals` gave."""
        residual_rms = np.sqrt(
            np.einsum("kci,kci->k", self._residuals, self._residuals) / self.n_training
        )
        omitted_rms = np.zeros(len(levels))
        if self._basis is not None:  # the rounding of several products adds up
            residual_rms = residual_rms * np.sqrt(len(self._basis) + 1)
            products, omitted_rms = self._basis.products(products), self._basis.omitted_rms
        gradients = products.reshape(-1, self.penalty.classes, products.shape[1])
        return self.working.scan(gradients, levels, residual_rms, omitted_rms)

    def _choose_candidates(self, kkt_ratios: np.ndarray, level: float, prune: bool) -> None:
        """Want the groups most likely to enter by the end of the next stride."""
        working = self.working
        next_level = self.levels[min(HISTORY + self.n_solved + self.stride, len(self.levels)) - 1]
        cutoff = _CANDIDATE_RATIO * min(next_level / level, 1.0)
        candidates = np.flatnonzero(kkt_ratios >= cutoff)
        held_ratios = kkt_ratios[working.groups]
        n_active = np.count_nonzero(held_ratios >= _ACTIVE_RATIO)
        max_candidates = _SPARE_GROUPS + _CANDIDATES_PER_ACTIVE * n_active
        if len(candidates) > max_candidates:
            highest = np.argpartition(-kkt_ratios[candidates], max_candidates)[:max_candidates]
            candidates = np.sort(candidates[highest])
            cutoff = min(kkt_ratios[candidates].min(), _ACTIVE_RATIO)
        self.wanted = candidates[~working.holds[candidates]]
        widths = working.design.layout.widths
        n_distant = np.count_nonzero(held_ratios < cutoff)
        if len(widths) < _MAX_GROUPS_PER_SAMPLE * self.n_training and is_gram_worthwhile(
            widths.sum(), widths[candidates].sum(), self.n_training
        ):
            self.wanted = np.flatnonzero(~working.holds)
            self.holds_all = True
        elif prune and _PRUNE_ONE_IN * n_distant > len(held_ratios) + _SPARE_GROUPS:
            in_use = np.logical_or.reduceat(self.coefs.any(axis=(0, 2)), working.starts[:-1])
            kept = (held_ratios >= cutoff) | in_use[working.n_unpenalised :]
            self.coefs = self.coefs[:, working.keep(kept)]
