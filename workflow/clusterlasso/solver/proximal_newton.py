"""Proximal Newton steps on a working set, at a run of λ values, each solved to a duality gap.

Half of the objective is minimised, so the penalty's multiplier is level = λ / 2. A quadratic loss
is the case with unit weights. `_solve` has the objective and its dual.

References:
    Lee, Sun and Saunders (2014). Proximal Newton-type methods for minimizing composite functions.
    SIAM Journal on Optimization 24(3).
    Ndiaye, Fercoq, Gramfort and Salmon (2017). Gap safe screening rules for sparsity enforcing
    penalties. Journal of Machine Learning Research 18. For the dual point and the gap.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel, merged
from clusterlasso.numerics.vectors import add_scaled, aligned_zeros, assign, dot, norm
from clusterlasso.solver.coordinate_descent import minimise_quadratic
from clusterlasso.solver.curvature import quadratic_model, renew_hessian, with_gram
from clusterlasso.solver.loss import Loss, dual_value, evaluate, fit_unpenalised
from clusterlasso.solver.penalty import Penalty, column_norm, dual_norm, total_penalty

HISTORY = 2  # solutions kept before a run, to extrapolate from
# At one level. A fit that reaches either is reported with the gap that it has.
MAX_SWEEPS = 200_000
MAX_NEWTON_STEPS = 200
_MAX_STEP_SWEEPS = MAX_SWEEPS // 100  # in one Newton step
# Near the top of the path a small gap says little about which groups are in, so the optimality
# conditions must hold too, within this multiple of the tolerance.
KKT_SLACK = 10.0
_MAX_KKT_STEPS = 20  # after so many Newton steps the gap alone decides
_UNPENALISED_PRECISION = 0.01  # of the gap allowed: the dual point needs that fit all but exact
# The sweeps aim at this share of the excess allowed. It halves when Newton steps do not suffice.
_FIRST_TIGHTENING = 0.5
_MIN_TIGHTENING = 0.01
_MIN_SWEEP_TOL = 1e-15  # relative; float64 rounding
_TINY = 1e-300  # in place of a divisor of 0
_CANDIDATE_RATIO = 0.95  # a group at zero takes part in a Newton step above this KKT ratio
_SAFE_SHIFT = 0.05  # a step that moves eta by no more, in norm, is taken without a line search
_MAX_HALVINGS = 40
_MAX_GRAM_COST = _MAX_STEP_SWEEPS // 4  # in sweeps; a dearer Gram matrix is never made for a step
_OBJECTIVE_ROUNDING = 1e-12  # relative; a smaller rise counts as none


class Task(NamedTuple):
    """What stays the same along a path: the unpenalised basis, the response and its loss.

    A level is solved once its duality gap is at most tol · null_loss.
    """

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
    warm_starts: int,
    coefs: np.ndarray,
    last_loss: float,
    hessian: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Solve at levels[HISTORY:] into coefs[HISTORY:], of which `warm_starts` hold a guess.
    `last_loss` is that of the solution before them.

    Each row of `columns` has a coefficient for each class, side by side. The rows of `task.basis`
    come first, each a group of weight 0. Gives, for each level: linear predictor and residual,
    both classes × samples, then loss and gap.

    Unless it is empty, `hessian` serves every step. That of a curved loss is renewed when it is
    zero, or when two steps did not suffice.
    """
    count, classes = levels.size - HISTORY, penalty.classes
    etas = np.empty((count, classes, task.basis.shape[1]))
    residuals = np.empty((count, classes, task.y.size))
    coef_starts = starts * classes
    losses, gaps = np.empty(count), np.empty(count)
    kkt_ratios = np.full(weights.size, np.inf)
    for k in range(count):
        coef = coefs[k + HISTORY]
        if k >= warm_starts:
            continue_path(coefs[k], coefs[k + 1], levels[k : k + 3], coef_starts, weights, coef)
        level = levels[k + HISTORY]
        scaled = Penalty(level * penalty.l1, level * penalty.group, level * penalty.ridge, classes)
        last_loss, gaps[k] = _solve(
            columns, starts, weights, scaled, task, coef, coefs[k + 1], last_loss, kkt_ratios,
            etas[k], residuals[k], hessian,
        )  # fmt: skip
        losses[k] = last_loss
    return etas, residuals, losses, gaps


@inner
def continue_path(
    older: np.ndarray,
    newer: np.ndarray,
    levels: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    guess: np.ndarray,
) -> None:
    """Extend the line through two solutions: a Lasso path is straight between its knots."""
    step_ratio = 0.0
    if levels[0] > levels[1]:
        step_ratio = min((levels[1] - levels[2]) / (levels[0] - levels[1]), 1.0)
    for g in range(weights.size):
        agreement = 0.0
        for j in range(starts[g], starts[g + 1]):
            guess[j] = newer[j] + step_ratio * (newer[j] - older[j]) if newer[j] else 0.0
            agreement += guess[j] * newer[j]
        if weights[g] and agreement <= 0.0:
            for j in range(starts[g], starts[g + 1]):
                guess[j] = 0.0


@merged
def _solve(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    task: Task,
    coef: np.ndarray,
    last_coef: np.ndarray,
    last_loss: float,
    kkt_ratios: np.ndarray,
    eta: np.ndarray,
    residual: np.ndarray,
    hessian: np.ndarray,
) -> tuple[float, float]:
    """Solve at one level, which `penalty` includes. Gives the loss and the relative duality gap.

    With the family's loss L and its convex conjugate L*, the primal and dual objectives are

        P(β) = L(Xβ) + penalty(β)
        D(s) = −L*(−s·residual / n) − s²·ridge·‖β‖₂² / 2

    The ridge counts as part of the loss, on the penalised coefficients. The dual point is feasible
    once the residual is orthogonal to the basis, and s = 1 / max(1, the largest KKT ratio). Then
    P − D bounds how far P is above its minimum.

    `kkt_ratios` are as last measured, or infinite.
    """
    y = task.y
    n_unpenalised = len(task.basis) * penalty.classes
    rounded_residual = aligned_zeros(residual.size, columns).reshape(residual.shape)
    hessian_weights = np.empty((task.loss.weight_rows, y.size))
    _predict(columns, task.basis, coef, eta)
    loss = evaluate(task.loss, y, eta, residual, hessian_weights)
    # Among collinear columns a guess can be far off. Newton's steps recover slowly from that where
    # the classes are nearly separated, so they start from the last solution if that is better.
    if not task.loss.is_quadratic:
        last_objective = last_loss + total_penalty(last_coef, starts, weights, penalty)
        if loss + total_penalty(coef, starts, weights, penalty) > last_objective:
            assign(coef, 1.0, last_coef)
            _predict(columns, task.basis, coef, eta)
            loss = evaluate(task.loss, y, eta, residual, hessian_weights)
    sweeps, tightening, gap = 0, _FIRST_TIGHTENING, np.inf
    for iteration in range(MAX_NEWTON_STEPS):
        penalty_value = total_penalty(coef, starts, weights, penalty)
        if iteration == 0 and kkt_ratios[-1] < np.inf:  # the last level's will do for a start
            assign(rounded_residual.ravel(), 1.0, residual.ravel())
        else:
            precision = _UNPENALISED_PRECISION * task.tol * task.null_loss
            loss = fit_unpenalised(
                task.basis, y, task.loss, precision, coef[:n_unpenalised], eta, residual,
                hessian_weights,
            )  # fmt: skip
            assign(rounded_residual.ravel(), 1.0, residual.ravel())
            excess = _update_kkt_ratios(
                columns, starts, weights, penalty, coef, rounded_residual, kkt_ratios
            )
            scale = 1.0 / (1.0 + excess)
            dual = dual_value(task.loss, y, residual, hessian_weights, scale)
            dual -= 0.5 * scale**2 * penalty.ridge * dot(coef[n_unpenalised:], coef[n_unpenalised:])
            gap = max(loss + penalty_value - dual, 0.0) / task.null_loss
            if gap <= task.tol and (excess <= KKT_SLACK * task.tol or iteration > _MAX_KKT_STEPS):
                break
            if sweeps >= MAX_SWEEPS or iteration == MAX_NEWTON_STEPS - 1:
                break
        # The gap is about the penalty times the largest relative excess of a gradient.
        allowed = task.tol * min(task.null_loss / max(penalty_value, _TINY), KKT_SLACK)
        sweep_tol = max(tightening * allowed, _MIN_SWEEP_TOL) * (penalty.l1 + penalty.group)
        if iteration > 1:
            tightening = max(0.5 * tightening, _MIN_TIGHTENING)
        if hessian.size and not task.loss.is_quadratic and (iteration > 1 or not hessian[:2].any()):
            renew_hessian(columns, hessian_weights, hessian)
        sweeps += _newton_step(
            columns, starts, weights, penalty, task, coef, kkt_ratios, eta, rounded_residual,
            hessian_weights, hessian, loss + penalty_value, sweep_tol,
        )  # fmt: skip
    return loss, gap


@inner
def _predict(columns: np.ndarray, basis: np.ndarray, coef: np.ndarray, eta: np.ndarray) -> None:
    """eta ← Xβ, with the basis in float64."""
    eta[:] = 0.0
    for k in range(len(eta)):
        class_eta = eta[k]
        for j in range(len(basis)):
            add_scaled(class_eta, coef[j * len(eta) + k], basis[j])
        for j in range(len(basis), len(columns)):
            if coef[j * len(eta) + k]:
                add_scaled(class_eta, coef[j * len(eta) + k], columns[j])


@inner
def _update_kkt_ratios(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    coef: np.ndarray,
    residual: np.ndarray,
    kkt_ratios: np.ndarray,
) -> float:
    """Set each to dual_norm(X_gᵀ·residual / n − ridge·β_g), and give the largest excess over 1."""
    gradient, (classes, n) = np.empty(coef.size), residual.shape
    for k in range(classes):
        class_residual = residual[k]
        for j in range(len(columns)):
            place = j * classes + k
            gradient[place] = dot(columns[j], class_residual) / n - penalty.ridge * coef[place]
    for j in range(len(columns)):
        gradient[j] = column_norm(gradient, j, classes)
    return largest_excess(gradient, starts, weights, penalty, kkt_ratios)


@inner
def largest_excess(
    gradient: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    kkt_ratios: np.ndarray,
) -> float:
    """Sets the KKT ratios from the norm of each column's gradient."""
    largest = 1.0
    for g in range(weights.size):
        first = starts[g]
        last = starts[g + 1]
        group = penalty.group * weights[g]
        if weights[g] == 0:
            continue
        if last - first == 1:
            kkt_ratios[g] = gradient[first] / (penalty.l1 + group)
        else:
            kkt_ratios[g] = dual_norm(gradient[first:last], penalty.l1, group)
        largest = max(largest, kkt_ratios[g])
    return largest - 1.0


@merged
def _newton_step(
    columns: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    task: Task,
    coef: np.ndarray,
    kkt_ratios: np.ndarray,
    eta: np.ndarray,
    residual: np.ndarray,
    hessian_weights: np.ndarray,
    hessian: np.ndarray,
    objective: float,
    sweep_tol: float,
) -> int:
    """Minimise the loss's quadratic model plus the penalty, and backtrack along that step.

    Only groups in the model or near it take part. Updates `coef` and `eta`, and gives the sweeps.
    """
    rows = np.empty(coef.size, np.int64)
    chosen_starts = np.zeros(weights.size + 1, np.int64)
    chosen_weights, chosen = np.empty(weights.size), np.empty(coef.size)
    groups, size, classes = 0, 0, penalty.classes
    for g in range(weights.size):
        wanted = kkt_ratios[g] > _CANDIDATE_RATIO or hessian.size > 0
        for j in range(starts[g] * classes, starts[g + 1] * classes):
            wanted = wanted or coef[j] != 0.0
        if wanted:
            for j in range(starts[g], starts[g + 1]):
                for k in range(classes):
                    chosen[size * classes + k] = coef[j * classes + k]
                rows[size] = j
                size += 1
            chosen_weights[groups] = weights[g]
            chosen_starts[groups + 1] = size
            groups += 1
    model = quadratic_model(
        columns, rows[:size], residual, hessian_weights, task.loss.is_quadratic, hessian
    )
    beta, max_sweeps = chosen[: size * classes], _MAX_STEP_SWEEPS
    before, sweeps = beta.copy(), 0
    # Sweeps that have cost as much as the Gram matrix would, go on with it.
    gram_cost = _gram_cost_in_sweeps(size, model.n)
    may_switch = classes == 1 and not model.is_gram and gram_cost < _MAX_GRAM_COST
    for budget in (gram_cost if may_switch else max_sweeps, max_sweeps):
        sweeps_made = minimise_quadratic(
            model,
            chosen_starts[: groups + 1],
            chosen_weights[:groups],
            penalty,
            beta,
            sweep_tol,
            budget,
        )
        sweeps += sweeps_made
        if sweeps_made < budget or budget == max_sweeps:
            break
        model = with_gram(model, beta - before)

    step = np.zeros(coef.size)
    for j in range(size):
        for k in range(classes):
            step[rows[j] * classes + k] = chosen[j * classes + k] - coef[rows[j] * classes + k]
    shift, trial_residual = np.empty(eta.shape), np.empty(residual.shape)
    _predict(columns, task.basis, step, shift)
    # Only a long step on a curved loss can overshoot; it is then halved until the objective falls.
    may_overshoot = not task.loss.is_quadratic and norm(shift.ravel()) > _SAFE_SHIFT
    length = 1.0
    for halving in range(1, _MAX_HALVINGS):
        add_scaled(coef, length, step)
        add_scaled(eta.ravel(), length, shift.ravel())
        if not may_overshoot:
            break
        penalty_value = total_penalty(coef, starts, weights, penalty)
        loss = evaluate(task.loss, task.y, eta, trial_residual, hessian_weights)
        if loss + penalty_value <= objective * (1.0 + _OBJECTIVE_ROUNDING):
            break
        length = -(0.5**halving)  # back by half of what is left of the step
    return sweeps


@inner
def _gram_cost_in_sweeps(columns: int, n: int) -> int:
    """A rule of thumb for the cost of going over to the Gram matrix of so many columns."""
    return 150 + columns // 8 + columns * columns // (3 * n)
