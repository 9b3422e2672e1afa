"""The one solver: a run of λ values on a working set, each solved to a duality gap.

Half of the objective is minimised: loss + level · penalty, with level = λ / 2. Every loss
takes proximal Newton steps, of which a quadratic one is the case with unit weights.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.models.descent import descend
from clusterlasso.models.loss import Loss, curvature, dual_value, evaluate, fit_unpenalised
from clusterlasso.models.penalty import Penalty, dual_norm, total_penalty
from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.vectors import add_scaled, aligned_zeros, assign, dot, norm

HISTORY = 2  # solutions kept before a run, to extrapolate from
MAX_SWEEPS = 200_000
MAX_ROUNDS = 200
# Near the top of the path a small gap says little about which groups are in, so the optimality
# conditions must hold too, within this multiple of the tolerance.
CONDITION_SLACK = 10.0


class Task(NamedTuple):
    """What stays the same along a path. The gap is measured in units of `null_loss`."""

    basis: np.ndarray
    y: np.ndarray
    loss: Loss
    null_loss: float
    tol: float


@kernel
def solve_levels(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    task: Task,
    levels: np.ndarray,
    started: int,
    coefs: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Solve at levels[HISTORY:] into coefs[HISTORY:], of which `started` hold a first guess.

    `columns` has one row for each coefficient. The rows of `task.basis` come first, each a
    group of weight 0. Gives, for each level: linear predictor, residual, loss and gap.
    """
    count = levels.size - HISTORY
    etas, residuals = np.empty((count, task.basis.shape[1])), np.empty((count, task.y.size))
    losses, gaps = np.empty(count), np.empty(count)
    pull = np.full(weights.size, np.inf)
    for k in range(count):
        coef = coefs[k + HISTORY]
        if k >= started:
            _continue_path(coefs[k], coefs[k + 1], levels[k : k + 3], starts, weights, coef)
        level = levels[k + HISTORY]
        scaled = Penalty(level * penalty.l1, level * penalty.group, level * penalty.ridge)
        losses[k], gaps[k] = _solve(
            columns, starts, weights, scaled, task, coef, pull, etas[k], residuals[k]
        )
    return etas, residuals, losses, gaps


@inner
def _continue_path(
    older: np.ndarray,
    newer: np.ndarray,
    levels: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    guess: np.ndarray,
) -> None:
    """Extend the line through two solutions: a Lasso path is straight between its knots."""
    reach = 0.0
    if levels[0] > levels[1]:
        reach = min((levels[1] - levels[2]) / (levels[0] - levels[1]), 1.0)
    for g in range(weights.size):
        agreement = 0.0
        for j in range(starts[g], starts[g + 1]):
            guess[j] = newer[j] + reach * (newer[j] - older[j]) if newer[j] else 0.0
            agreement += guess[j] * newer[j]
        if weights[g] and agreement <= 0.0:
            for j in range(starts[g], starts[g + 1]):
                guess[j] = 0.0


@inner
def _solve(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    task: Task,
    coef: np.ndarray,
    pull: np.ndarray,
    eta: np.ndarray,
    residual: np.ndarray,
) -> tuple[float, float]:
    """`pull` is each group's gradient in units of its threshold, as last measured."""
    y, free = task.y, len(task.basis)
    rounded = aligned_zeros(y.size, columns)
    _predict(columns, task.basis, coef, eta)
    sweeps, tightening, gap, loss, price = 0, 0.5, np.inf, 0.0, 0.0
    for attempt in range(MAX_ROUNDS):
        price = total_penalty(coef, starts, weights, penalty)
        if attempt == 0 and pull[-1] < np.inf:  # the last level's pulls will do for a start
            loss = evaluate(task.loss, y, eta, residual)
            assign(rounded, 1.0, residual)
        else:
            loss = fit_unpenalised(
                task.basis, y, task.loss, 0.01 * task.tol * task.null_loss, coef[:free], eta,
                residual,
            )  # fmt: skip
            assign(rounded, 1.0, residual)
            excess = _measure_pull(columns, starts, weights, penalty, coef, rounded, pull)
            scale = 1.0 / (1.0 + excess)
            dual = dual_value(task.loss, y, residual, scale)
            dual -= 0.5 * scale**2 * penalty.ridge * dot(coef[free:], coef[free:])
            gap = max(loss + price - dual, 0.0) / task.null_loss
            if gap <= task.tol and (excess <= CONDITION_SLACK * task.tol or attempt > 20):
                break
            if sweeps >= MAX_SWEEPS or attempt == MAX_ROUNDS - 1:
                break
        # The gap is about the penalty times the largest relative excess of a gradient.
        allowed = task.tol * min(task.null_loss / max(price, 1e-300), CONDITION_SLACK)
        goal = max(tightening * allowed, 1e-15) * (penalty.l1 + penalty.group)
        if attempt > 1:
            tightening = max(0.5 * tightening, 0.01)
        sweeps += _newton_step(
            columns, starts, weights, penalty, task, coef, pull, eta, rounded, loss + price, goal
        )
    return loss, gap


@inner
def _predict(columns: np.ndarray, basis: np.ndarray, coef: np.ndarray, eta: np.ndarray) -> None:
    eta[:] = 0.0
    for j in range(len(basis)):
        add_scaled(eta, coef[j], basis[j])
    for j in range(len(basis), coef.size):
        if coef[j]:
            add_scaled(eta, coef[j], columns[j])


@inner
def _measure_pull(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    coef: np.ndarray,
    residual: np.ndarray,
    pull: np.ndarray,
) -> float:
    """Renew `pull` and give the largest excess over 1."""
    gradient = np.empty(coef.size)
    for j in range(coef.size):
        gradient[j] = dot(columns[j], residual) / residual.size - penalty.ridge * coef[j]
    largest = 1.0
    for g in range(weights.size):
        first, last, group = starts[g], starts[g + 1], penalty.group * weights[g]
        if weights[g] == 0:
            continue
        if last - first == 1:
            pull[g] = abs(gradient[first]) / (penalty.l1 + group)
        else:
            pull[g] = dual_norm(gradient[first:last], penalty.l1, group)
        largest = max(largest, pull[g])
    return largest - 1.0


@inner
def _newton_step(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    task: Task,
    coef: np.ndarray,
    pull: np.ndarray,
    eta: np.ndarray,
    residual: np.ndarray,
    objective: float,
    goal: float,
) -> int:
    """Descend on the groups that are in or nearly in. Updates `coef` and `eta`."""
    rows, bounds = np.empty(coef.size, np.int64), np.zeros(weights.size + 1, np.int64)
    chosen_weights, chosen = np.empty(weights.size), np.empty(coef.size)
    groups = size = 0
    for g in range(weights.size):
        wanted = pull[g] > 0.95
        for j in range(starts[g], starts[g + 1]):
            wanted = wanted or coef[j] != 0.0
        if wanted:
            for j in range(starts[g], starts[g + 1]):
                rows[size], chosen[size] = j, coef[j]
                size += 1
            chosen_weights[groups], bounds[groups + 1] = weights[g], size
            groups += 1
    sample_weights = aligned_zeros(0 if task.loss.is_quadratic else residual.size, columns)
    curvature(task.loss, residual, sample_weights)
    for i in range(sample_weights.size):
        sample_weights[i] = max(sample_weights[i], 1e-7)
    sweeps = descend(
        columns, rows[:size], bounds[: groups + 1], chosen_weights[:groups], penalty,
        sample_weights, residual, chosen[:size], goal, MAX_SWEEPS // 100,
    )  # fmt: skip
    step = np.zeros(coef.size)
    for k in range(size):
        step[rows[k]] = chosen[k] - coef[rows[k]]
    shift, spare = np.empty(eta.size), np.empty(residual.size)
    _predict(columns, task.basis, step, shift)
    # Only a long step on a curved loss can overshoot; it is then halved until the objective falls.
    risky = not task.loss.is_quadratic and norm(shift) > 0.05
    length = 1.0
    for halving in range(1, 40):
        add_scaled(coef, length, step)
        add_scaled(eta, length, shift)
        if not risky:
            break
        price = total_penalty(coef, starts, weights, penalty)
        if evaluate(task.loss, task.y, eta, spare) + price <= objective * (1.0 + 1e-12):
            break
        length = -(0.5**halving)
    return sweeps
