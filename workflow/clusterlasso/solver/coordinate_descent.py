"""Block coordinate descent on a quadratic model of the loss.

Near-identical features make plain cyclic sweeps crawl. Sweeps in random order, with Nesterov's
momentum between them and a restart whenever the objective rises, need several times fewer.

References:
    Friedman, Hastie and Tibshirani (2010). Regularization paths for generalized linear models via
    coordinate descent. Journal of Statistical Software 33(1).
    O'Donoghue and Candès (2015). Adaptive restart for accelerated gradient schemes. Foundations of
    Computational Mathematics 15.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import add_scaled, aligned_zeros, assign, dot, norm
from clusterlasso.solver.active_set_newton import active_set_step
from clusterlasso.solver.penalty import Penalty, proximal_map, soft_threshold, total_penalty

_RATE_SWEEPS = 4  # sweeps over which their rate of convergence is judged
_SWEEPS_AFTER_NEWTON = 2  # before the rate is measured anew
_MIN_LOG_PROGRESS = 1e-9  # stands in where those sweeps gained nothing
# An active-set Newton step is taken to cost a fixed number of sweeps, and one per so many columns.
_NEWTON_FIXED_SWEEPS = 20
_NEWTON_COLUMNS_PER_SWEEP = 6
_RISE_ROUNDING = 1e-14  # of the penalty: a smaller rise of the objective restarts nothing
_NEGLIGIBLE_SQUARES = 1e-60  # a block step of no more squared length is not taken
_MAX_OVERSTEP = 1.5  # times the exact step; any under twice that still descends
# The linear congruential generator of Numerical Recipes, modulo 2³².
_LCG_MULTIPLIER = 1664525
_LCG_INCREMENT = 1013904223


class Quadratic(NamedTuple):
    """The j-th coefficient, or the j-th few with one for each class, belongs to columns[rows[j]].

    With one class, the Hessian is the columns' products over n. With more, each sample counts by
    the covariance of its `probabilities` (classes × samples). With `is_gram`, `columns` is the
    Hessian itself, n is its width, and the gradient takes the residual's place.
    """

    columns: np.ndarray
    rows: np.ndarray
    probabilities: np.ndarray
    gradient: np.ndarray  # the negative one, at the start
    curvature: np.ndarray  # for each column: over half of its Hessian's largest eigenvalue
    n: int
    is_gram: bool


@inner
def minimise_quadratic(
    model: Quadratic,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    coef: np.ndarray,
    tolerance: float,
    max_sweeps: int,
) -> int:
    """Minimise over β, in `coef`, from its start β₀, with the model's gradient u and Hessian H:

        −uᵀ(β − β₀) + (β − β₀)ᵀH(β − β₀) / 2 + penalty(β)

    A group of one column, of curvature h, takes the step

        βⱼ ← soft_threshold(uⱼ − (H(β − β₀))ⱼ + h·βⱼ, l1) / (h + ridge)

    Sweeps until no step corrects a gradient by more than `tolerance`, and gives the sweeps made.
    Group g has the columns starts[g]:starts[g + 1]; one of weight 0 is unpenalised. `penalty`
    includes the level.
    """
    columns, rows, probabilities, start_gradient, curvature, n, is_gram = model
    classes = penalty.classes
    # Only the change of the residual is tracked. It is small, so its float32 rounding is too.
    residual = aligned_zeros(classes * n, columns)
    block_curvature = np.empty(weights.size)
    for g in range(weights.size):
        block_curvature[g] = curvature[starts[g]]
    scratch = np.empty((2, coef.size))
    change = aligned_zeros((classes + 1) * n, columns)
    last_coef = coef.copy()
    last_residual = residual.copy()
    last_penalty = np.inf
    order = np.arange(weights.size)
    rng_state = 1
    streak = 0
    start_coef = coef.copy()
    next_check = 0
    checked_largest = np.inf
    for sweep in range(max_sweeps):
        largest = 0.0
        rng_state = _shuffle(order, rng_state)
        # A step is pending: it reaches the residual while the next column is read.
        row, step = rows[0], 0.0
        for place in range(order.size):
            g = int(order[place])
            first, last = starts[g], starts[g + 1]
            l1 = penalty.l1 if weights[g] else 0.0
            group = penalty.group * weights[g]
            ridge = penalty.ridge if weights[g] else 0.0
            if last - first == 1:
                l1 += group
            else:
                if step != 0.0:
                    _subtract_row(residual, step, columns, row)
                    step = 0.0
                correction, block_curvature[g] = _block_step(
                    model, first, last, Penalty(l1, group, 0.0, classes), block_curvature[g],
                    residual, coef, scratch, change,
                )  # fmt: skip
                largest = max(largest, correction / weights[g])
                group_norm = norm(coef[first * classes : last * classes])
                if l1 == 0.0 or group_norm == 0.0:
                    continue
                # A sparse group is not orthonormal, so block steps alone crawl. Follow with
                # coordinate steps under the quadratic that touches its norm from above.
                ridge = group / group_norm
            for j in range(first, last):
                if classes > 1:
                    correction = _class_step(model, j, l1, ridge, residual, coef, scratch, change)
                    largest = max(largest, correction)
                    continue
                if is_gram:
                    if step != 0.0:
                        _subtract_row(residual, step, columns, row)
                    product = float(residual[j])
                elif step != 0.0:
                    product = _subtract_then_dot(residual, step, columns, row, rows[j]) / n
                else:
                    product = _row_dot(columns, rows[j], residual, 0, n) / n
                row = rows[j]
                target = start_gradient[j] + product + curvature[j] * coef[j]
                step = soft_threshold(target, l1) / (curvature[j] + ridge) - coef[j]
                coef[j] += step
                largest = max(largest, abs(step) * (curvature[j] + ridge))
        if step != 0.0:
            _subtract_row(residual, step, columns, row)
        if largest <= tolerance or sweep == max_sweeps - 1:
            return sweep + 1

        # Would the sweeps still needed at this rate cost more than a Newton step?
        is_slow = False
        if is_gram and sweep == next_check:
            log_progress = max(np.log(checked_largest / largest), _MIN_LOG_PROGRESS)
            sweeps_needed = _RATE_SWEEPS * np.log(largest / tolerance) / log_progress
            is_slow = sweeps_needed > _NEWTON_FIXED_SWEEPS + coef.size / _NEWTON_COLUMNS_PER_SWEEP
            next_check, checked_largest = sweep + _RATE_SWEEPS, largest
        if is_slow:
            gradient = start_gradient + residual[: coef.size]
            active_set_step(columns, gradient, starts, weights, penalty, coef)
            residual[:] = 0  # made anew, as momentum would pile up its rounding
            for j in range(coef.size):
                _subtract_row(residual, coef[j] - start_coef[j], columns, j)
            next_check, checked_largest = sweep + _SWEEPS_AFTER_NEWTON, np.inf
            last_penalty = -np.inf  # restarts the momentum

        # Momentum k / (k + 3), after k sweeps in which the objective did not rise.
        penalty_value = total_penalty(coef, starts, weights, penalty)
        rise = penalty_value - last_penalty
        rise += 0.0 if is_gram else _loss_change(residual, last_residual, probabilities) / n
        for j in range(coef.size):
            mean_residual = 0.5 * (residual[j] + last_residual[j]) if is_gram else 0.0
            rise -= (start_gradient[j] + mean_residual) * (coef[j] - last_coef[j])
        streak = 0 if rise > _RISE_ROUNDING * penalty_value else streak + 1
        last_penalty = penalty_value
        _extrapolate(coef, last_coef, streak / (streak + 3))
        _extrapolate(residual, last_residual, streak / (streak + 3))
        _stop_at_zero(model, starts, weights, penalty, coef, last_coef, residual, scratch, change)
    return max_sweeps


@inner
def _stop_at_zero(
    model: Quadratic,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    coef: np.ndarray,
    before: np.ndarray,
    residual: np.ndarray,
    scratch: np.ndarray,
    change: np.ndarray,
) -> None:
    """Zero what the momentum carried through zero: its product with `before` is not positive.

    That is judged column by column under an L1 penalty, and otherwise for the whole group.
    """
    classes = penalty.classes
    for g in range(weights.size):
        group_agreement = 0.0
        for j in range(starts[g] * classes, starts[g + 1] * classes):
            group_agreement += coef[j] * before[j]
        if not weights[g] or (group_agreement > 0.0 and starts[g + 1] - starts[g] == 1):
            continue
        for j in range(starts[g], starts[g + 1]):
            column_agreement = size = 0.0
            for k in range(j * classes, (j + 1) * classes):
                column_agreement += coef[k] * before[k]
                size += abs(coef[k])
            if size and (column_agreement if penalty.l1 else group_agreement) <= 0.0:
                for k in range(classes):
                    scratch[0, k] = -coef[j * classes + k]
                    coef[j * classes + k] = 0.0
                if classes == 1:
                    _subtract_row(residual, scratch[0, 0], model.columns, model.rows[j])
                else:
                    _subtract_classes(model, j, scratch, residual, change)


@inner
def _row_dot(columns: np.ndarray, row: int, vector: np.ndarray, start: int, n: int) -> float:
    total, offset = vector.dtype.type(0), np.uint64(start)
    for i in range(np.uint64(n)):
        total += columns[row, i] * vector[offset + i]
    return float(total)


@inner
def _subtract_row(residual: np.ndarray, step: float, columns: np.ndarray, row: int) -> None:
    factor = residual.dtype.type(step)
    for i in range(residual.size):
        residual[i] -= factor * columns[row, i]


@inner
def _subtract_then_dot(
    residual: np.ndarray, step: float, columns: np.ndarray, row: int, next_row: int
) -> float:
    """`_subtract_row`, and the new residual's product with `next_row`, in one pass."""
    factor, total = residual.dtype.type(step), residual.dtype.type(0)
    for i in range(residual.size):
        value = residual[i] - factor * columns[row, i]
        residual[i] = value
        total += columns[next_row, i] * value
    return float(total)


@inner
def _class_step(
    model: Quadratic,
    j: int,
    l1: float,
    ridge: float,
    residual: np.ndarray,
    coef: np.ndarray,
    scratch: np.ndarray,
    sample_scratch: np.ndarray,
) -> float:
    """One proximal step for a column's coefficients in all classes. Gives its size.

    With z = gradient + curvature·β, it is β ← z · max(1 − l1 / ‖z‖₂, 0) / (curvature + ridge).
    """
    classes = len(model.probabilities)
    n = model.n
    curvature = model.curvature[j]
    squares = 0.0
    for k in range(classes):
        product = _row_dot(model.columns, model.rows[j], residual, k * n, n) / n
        scratch[0, k] = (
            model.gradient[j * classes + k] + product + curvature * coef[j * classes + k]
        )
        squares += scratch[0, k] ** 2
    factor = (1.0 - l1 / np.sqrt(squares)) / (curvature + ridge) if squares > l1 * l1 else 0.0
    squares = 0.0
    for k in range(classes):
        scratch[0, k] = factor * scratch[0, k] - coef[j * classes + k]
        coef[j * classes + k] += scratch[0, k]
        squares += scratch[0, k] ** 2
    if squares:
        _subtract_classes(model, j, scratch, residual, sample_scratch)
    return np.sqrt(squares) * (curvature + ridge)


@inner
def _subtract_classes(
    model: Quadratic, j: int, steps: np.ndarray, residual: np.ndarray, mean: np.ndarray
) -> None:
    """What the steps d = steps[0] of one column x do to the residual of every class.

    With the probabilities p, residualₖ loses x·pₖ·(dₖ − Σₗ pₗ·dₗ). `mean` is scratch space.
    """
    columns = model.columns
    row = model.rows[j]
    probabilities = model.probabilities
    n = np.uint64(model.n)
    for i in range(n):
        mean[i] = 0
    for k in range(len(probabilities)):
        step = residual.dtype.type(steps[0, k])
        for i in range(n):
            mean[i] += step * probabilities[k, i]
    for k in range(len(probabilities)):
        step, offset = residual.dtype.type(steps[0, k]), np.uint64(k) * n
        for i in range(n):
            residual[offset + i] -= columns[row, i] * probabilities[k, i] * (step - mean[i])


@inner
def _block_step(
    model: Quadratic,
    first: int,
    last: int,
    penalty: Penalty,
    curvature: float,
    residual: np.ndarray,
    all_coef: np.ndarray,
    scratch: np.ndarray,
    change: np.ndarray,
) -> tuple[float, float]:
    """One proximal gradient step of a group: β ← prox(β + gradient / curvature).

    It is exact for an orthonormal group. If the curvature observed along the step d, dᵀHd / dᵀd,
    is much higher, the step is made again with that. Gives its size and the curvature used.
    """
    columns, probabilities, n, classes = (
        model.columns,
        model.probabilities,
        model.n,
        penalty.classes,
    )
    rows = model.rows[first:last]
    coef = all_coef[first * classes : last * classes]
    gradient, proposal = scratch[0, : coef.size], scratch[1, : coef.size]
    for j in range(rows.size):
        for k in range(classes):
            if model.is_gram:
                product = float(residual[first + j])
            else:
                product = _row_dot(columns, rows[j], residual, k * n, n) / n
            gradient[j * classes + k] = model.gradient[(first + j) * classes + k] + product
    while True:
        for j in range(coef.size):
            proposal[j] = coef[j] + gradient[j] / curvature
        proximal_map(proposal, penalty.l1 / curvature, penalty.group / curvature, classes)
        squares = 0.0
        for j in range(coef.size):
            squares += (proposal[j] - coef[j]) ** 2
        if squares <= _NEGLIGIBLE_SQUARES:
            return 0.0, curvature
        change[: classes * n] = 0
        for k in range(classes):
            class_change = change[k * n : (k + 1) * n]
            for j in range(rows.size):
                step = proposal[j * classes + k] - coef[j * classes + k]
                _subtract_row(class_change, step, columns, rows[j])
        if model.is_gram:
            observed = (
                dot(class_change[first:], coef) - dot(class_change[first:], proposal)
            ) / squares
        elif classes > 1:
            observed = _apply_class_hessian(change, probabilities) / (n * squares)
        else:
            observed = dot(class_change, class_change) / (n * squares)
        if not observed > _MAX_OVERSTEP * curvature:
            break
        curvature = observed
    add_scaled(residual, 1.0, change)
    assign(coef, 1.0, proposal)
    return np.sqrt(squares) * curvature, curvature


@inner
def _apply_class_hessian(change: np.ndarray, probabilities: np.ndarray) -> float:
    """Replace a change v of every class's predictor by Hv, and give vᵀHv.

    For each sample, H = diag(p) − ppᵀ. `change` has room for one more class, as scratch space.
    """
    classes, n = probabilities.shape
    mean, total = change[classes * n :], change.dtype.type(0)
    mean[:] = 0
    for k in range(classes):
        class_change = change[k * n : (k + 1) * n]
        for i in range(n):
            mean[i] += probabilities[k, i] * class_change[i]
    for k in range(classes):
        class_change = change[k * n : (k + 1) * n]
        for i in range(n):
            centred = class_change[i] - mean[i]
            class_change[i] = probabilities[k, i] * centred
            total += class_change[i] * centred
    return float(total)


@inner
def _shuffle(order: np.ndarray, state: int) -> int:
    """Fisher-Yates, with a private generator, so that a fit depends on no global state."""
    for k in range(order.size - 1, 0, -1):
        state = (state * _LCG_MULTIPLIER + _LCG_INCREMENT) & 0xFFFFFFFF
        other = (state * (k + 1)) >> 32
        order[k], order[other] = order[other], order[k]
    return state


@inner
def _loss_change(residual: np.ndarray, before: np.ndarray, probabilities: np.ndarray) -> float:
    """The rise of Σ residual² / 2 since `before`; for several classes, of Σ residual² / (2p)."""
    total, flat = 0.0, probabilities.ravel()
    if flat.size:
        for i in range(residual.size):
            total += (residual[i] - before[i]) * (residual[i] + before[i]) / flat[i]
    else:
        for i in range(residual.size):
            total += (residual[i] - before[i]) * (residual[i] + before[i])
    return 0.5 * total


@inner
def _extrapolate(values: np.ndarray, before: np.ndarray, momentum: float) -> None:
    """values ← values + momentum·(values − before), and `before` becomes the point left."""
    factor = values.dtype.type(momentum)
    for i in range(values.size):
        values[i], before[i] = values[i] + factor * (values[i] - before[i]), values[i]
