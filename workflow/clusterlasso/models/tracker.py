"""One training set's way down the path: propose solutions, then keep those that a scan proves."""

from typing import NamedTuple

import numpy as np

from clusterlasso.errors import IllPosedError
from clusterlasso.models.designs import Design
from clusterlasso.models.loss import Loss
from clusterlasso.models.penalty import Penalty
from clusterlasso.models.problem import Problem
from clusterlasso.models.solver import HISTORY, Task, solve_levels
from clusterlasso.models.working_set import WorkingSet
from clusterlasso.numerics.matrix import Standardised

SINGLE_PRECISION_TOL = 2e-5  # from here up, float32 rounding is far below the tolerance
_SPARE_GROUPS = 60


class Stretch(NamedTuple):
    """Proven solutions at consecutive levels. The columns are those of a `WorkingSet`."""

    groups: np.ndarray
    starts: np.ndarray
    coefs: np.ndarray


class Tracker:
    def __init__(
        self, problem: Problem, design: Design, index: int, training: np.ndarray, tol: float
    ) -> None:
        self.order = np.argsort(~training, kind="stable")
        self.size = int(training.sum())
        self.penalty = design.penalty
        basis, self.basis_map = problem.unpenalised_basis(training)
        basis = np.ascontiguousarray(basis[:, self.order])
        dtype = np.float32 if tol >= SINGLE_PRECISION_TOL else np.float64
        self.working = WorkingSet(design, index, self.order, basis, dtype)
        y = problem.y[self.order[: self.size]]
        self.task = Task(basis, y, Loss.of(problem.family), 1.0, 1e-9)

        # With nothing in the working set, the solution is the fit of the covariates alone.
        self.coefs = np.zeros((HISTORY + 1, len(basis)))
        self.levels = np.ones(HISTORY + 1)
        self.started = self.done = 0
        self._solve(Penalty(1.0, 0.0, 0.0))
        self.null_prediction = self._etas[0, self.size :]
        self.null_loss = float(self._losses[0])
        if self.null_loss <= problem.family.negligible_loss(problem.y):
            raise IllPosedError(
                "In a training set the response is constant, or the covariates alone predict it "
                "exactly, so nothing is left for the features. Use other folds or covariates."
            )
        self.task = self.task._replace(null_loss=self.null_loss, tol=float(tol))
        self.coefs = self.coefs[[-1] * HISTORY]
        self.stretches: list[Stretch] = []
        self.finished = False

    def survey(self, gradients: np.ndarray) -> None:
        """Bound the level at which each group would enter, from the null fit's gradients."""
        _, self._pulls = self.working.scan(gradients, np.ones(1), self._spreads())

    def entry_level(self, matrix: Standardised) -> float:
        """The exact level at which the first group enters. Few have a bound high enough to look."""
        level, training = 0.0, self.order[: self.size]
        for group in np.argsort(-self._pulls):
            if self._pulls[group] <= level:
                break
            members = matrix.take(self.working.design.groups[group])[:, training]
            level = max(level, self.working.pull(group, members @ self._residuals[0] / self.size))
        return level

    def begin(self, levels: np.ndarray, stride: int) -> None:
        top = max(float(self._pulls.max()), levels[0])
        self.levels, self.stride = np.concatenate([[top] * HISTORY, levels]), stride
        self.predictions = np.empty((len(levels), len(self.order) - self.size))
        self.losses, self.gaps = np.empty(len(levels)), np.empty(len(levels))
        self._choose(self._pulls / top, top, prune=False)

    def propose(self, values: np.ndarray, rows: np.ndarray) -> None:
        """Add the `wanted` groups, whose members are values[rows], and solve the next levels."""
        if self.wanted.size:
            self.working.add(self.wanted, values, rows, self.size)
        count = min(self.stride, len(self.levels) - HISTORY - self.done)
        known, self.coefs = self.coefs, np.zeros((HISTORY + count, self.working.starts[-1]))
        self.coefs[: len(known), : known.shape[1]] = known
        self._solve(self.penalty)

    def residuals(self) -> np.ndarray:
        """The proposals' residuals over all samples, scaled so that products are gradients."""
        padded = np.zeros((len(self._residuals), len(self.order)), np.float32)
        padded[:, self.order[: self.size]] = self._residuals / self.size
        return padded

    def review(self, gradients: np.ndarray) -> None:
        """Keep the proposals that are optimal for the full problem, and plan the next round."""
        first, working = self.done, self.working
        levels = self.levels[HISTORY + first :][: len(gradients)]
        proven, pulls = working.scan(gradients, levels, self._spreads())
        if proven:
            self.done += proven
            self.predictions[first : self.done] = self._etas[:proven, self.size :]
            self.losses[first : self.done] = self._losses[:proven]
            self.gaps[first : self.done] = self._gaps[:proven]
            solved = self.coefs[HISTORY : HISTORY + proven]
            self.stretches.append(Stretch(working.groups, working.starts, solved))
        self.coefs, self.started = self.coefs[proven:], len(levels) - proven
        self.finished = self.done == len(self.losses)
        if not self.finished:
            # Dropping groups only after progress rules out cycles.
            self._choose(pulls, levels[-1], prune=proven > 0)

    def entrants(self) -> np.ndarray:
        """The groups that have been in the model, in order of entry; ties by size of effect."""
        found = [np.empty(0, int)]
        for groups, starts, coefs in self.stretches:
            for sizes in np.add.reduceat(np.square(coefs), starts[:-1], axis=1):
                sizes = sizes[self.working.free :]
                found.append(groups[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]])
        joined = np.concatenate(found)
        return joined[np.sort(np.unique(joined, return_index=True)[1])]

    def _solve(self, penalty: Penalty) -> None:
        working, levels = self.working, self.levels[self.done : self.done + len(self.coefs)]
        self._etas, self._residuals, self._losses, self._gaps = solve_levels(
            working.columns, working.starts, working.weights, penalty, self.task, levels,
            self.started, self.coefs,
        )  # fmt: skip

    def _spreads(self) -> np.ndarray:
        return np.sqrt(np.einsum("ki,ki->k", self._residuals, self._residuals) / self.size)

    def _choose(self, pulls: np.ndarray, level: float, prune: bool) -> None:
        """Want the groups most likely to enter by the end of the next stride."""
        working = self.working
        goal = self.levels[min(HISTORY + self.done + self.stride, len(self.levels)) - 1]
        bar = 0.9 * min(goal / level, 1.0)
        near = np.flatnonzero(pulls >= bar)
        inside = pulls[working.groups]
        room = _SPARE_GROUPS + 2 * np.count_nonzero(inside >= 0.99)
        if len(near) > room:
            near = np.sort(near[np.argpartition(-pulls[near], room)[:room]])
            bar = min(pulls[near].min(), 0.99)
        self.wanted = near[~working.holds[near]]
        if prune and 4 * np.count_nonzero(inside < bar) > len(inside) + _SPARE_GROUPS:
            in_use = np.logical_or.reduceat(self.coefs.any(axis=0), working.starts[:-1])
            self.coefs = self.coefs[:, working.keep((inside >= bar) | in_use[working.free :])]
