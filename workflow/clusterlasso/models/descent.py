"""Block coordinate descent on a weighted least-squares problem.

Near-identical features make plain cyclic sweeps crawl. Sweeps in random order, with Nesterov's
momentum between them and a restart whenever the objective rises, need several times fewer.
"""

import numpy as np

from clusterlasso.models.penalty import Penalty, shrink, soft_threshold, total_penalty
from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import add_scaled, aligned_zeros, assign, dot, norm


@inner
def descend(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    sample_weights: np.ndarray,
    start_residual: np.ndarray,
    coef: np.ndarray,
    goal: float,
    max_sweeps: int,
) -> int:
    """Sweep until no step corrects a gradient by more than `goal`. Gives the sweeps made.

    coef[j] belongs to columns[rows[j]], and group g is starts[g]:starts[g + 1]. `penalty`
    includes λ. A group of weight 0 is unpenalised. The residual is already weighted, and empty
    `sample_weights` stand for ones.
    """
    # Only the change of the residual is tracked. It is small, so its float32 rounding is too.
    n, residual = start_residual.size, aligned_zeros(start_residual.size, columns)
    start_gradient, curvature = np.empty(coef.size), np.ones(coef.size)
    for j in range(coef.size):
        start_gradient[j] = _row_dot(columns, rows[j], start_residual) / n
        if sample_weights.size:
            curvature[j] = max(_weighted_squares(columns[rows[j]], sample_weights) / n, 1e-12)
    block_curvature = np.empty(weights.size)
    for g in range(weights.size):
        block_curvature[g] = curvature[starts[g]]
    scratch, change = np.empty((2, coef.size)), aligned_zeros(n, columns)
    last_coef, last_residual, last_price = coef.copy(), residual.copy(), np.inf
    order, state, run = np.arange(weights.size), 1, 0
    for sweep in range(max_sweeps):
        largest, state = 0.0, _shuffle(order, state)
        row, step = (
            rows[0],
            0.0,
        )  # a step reaches the residual in the loop that reads the next column
        for place in range(order.size):
            g = int(order[place])
            first, last = starts[g], starts[g + 1]
            l1 = penalty.l1 if weights[g] else 0.0
            group, ridge = penalty.group * weights[g], penalty.ridge if weights[g] else 0.0
            if last - first == 1:
                l1 += group
            else:
                if step != 0.0:
                    _subtract_row(residual, step, columns, row, sample_weights)
                    step = 0.0
                moved, block_curvature[g] = _block_step(
                    columns, rows[first:last], l1, group, block_curvature[g], sample_weights,
                    start_gradient[first:last], residual, coef[first:last], scratch, change,
                )  # fmt: skip
                largest = max(largest, moved / weights[g])
                length = norm(coef[first:last])
                if l1 == 0.0 or length == 0.0:
                    continue
                # A sparse group is not orthonormal, so block steps alone crawl. Follow with
                # coordinate steps under the quadratic that touches its norm from above.
                ridge = group / length
            for j in range(first, last):
                if step != 0.0:
                    product = _subtract_then_dot(
                        residual, step, columns, row, rows[j], sample_weights
                    )
                else:
                    product = _row_dot(columns, rows[j], residual)
                row, target = rows[j], start_gradient[j] + product / n + curvature[j] * coef[j]
                step = soft_threshold(target, l1) / (curvature[j] + ridge) - coef[j]
                coef[j] += step
                largest = max(largest, abs(step) * (curvature[j] + ridge))
        _subtract_row(residual, step, columns, row, sample_weights)
        if largest <= goal or sweep == max_sweeps - 1:
            return sweep + 1

        price = total_penalty(coef, starts, weights, penalty)
        rise = _loss_change(residual, last_residual, sample_weights) + price - last_price
        for j in range(coef.size):
            rise -= start_gradient[j] * (coef[j] - last_coef[j])
        run, last_price = 0 if rise > 1e-14 * price else run + 1, price
        _coast(coef, last_coef, run / (run + 3))
        _coast(residual, last_residual, run / (run + 3))
        for g in range(weights.size):  # what coasts through zero stops there
            agreement = 0.0
            for j in range(starts[g], starts[g + 1]):
                agreement += coef[j] * last_coef[j]
            for j in range(starts[g], starts[g + 1]):
                own = coef[j] * last_coef[j] if penalty.l1 else agreement
                if own <= 0.0 and coef[j] and weights[g]:
                    _subtract_row(residual, -coef[j], columns, rows[j], sample_weights)
                    coef[j] = 0.0
    return max_sweeps


@inner
def _row_dot(columns: np.ndarray, row: int, vector: np.ndarray) -> float:
    total = vector.dtype.type(0)
    for i in range(vector.size):
        total += columns[row, i] * vector[i]
    return float(total)


@inner
def _subtract_row(
    residual: np.ndarray, step: float, columns: np.ndarray, row: int, sample_weights: np.ndarray
) -> None:
    factor = residual.dtype.type(step)
    if sample_weights.size:
        for i in range(residual.size):
            residual[i] -= factor * sample_weights[i] * columns[row, i]
    else:
        for i in range(residual.size):
            residual[i] -= factor * columns[row, i]


@inner
def _subtract_then_dot(
    residual: np.ndarray,
    step: float,
    columns: np.ndarray,
    row: int,
    next_row: int,
    sample_weights: np.ndarray,
) -> float:
    factor, total = residual.dtype.type(step), residual.dtype.type(0)
    if sample_weights.size:
        for i in range(residual.size):
            value = residual[i] - factor * sample_weights[i] * columns[row, i]
            residual[i] = value
            total += columns[next_row, i] * value
    else:
        for i in range(residual.size):
            value = residual[i] - factor * columns[row, i]
            residual[i] = value
            total += columns[next_row, i] * value
    return float(total)


@inner
def _weighted_squares(vector: np.ndarray, sample_weights: np.ndarray) -> float:
    total = sample_weights.dtype.type(0)
    for i in range(sample_weights.size):
        total += sample_weights[i] * vector[i] * vector[i]
    return float(total)


@inner
def _block_step(
    columns: np.ndarray,
    rows: np.ndarray,
    l1: float,
    group: float,
    curvature: float,
    sample_weights: np.ndarray,
    start_gradient: np.ndarray,
    residual: np.ndarray,
    coef: np.ndarray,
    scratch: np.ndarray,
    change: np.ndarray,
) -> tuple[float, float]:
    """One proximal step, exact for an orthonormal group. Gives its size and the curvature used."""
    n, size = residual.size, coef.size
    gradient, proposal = scratch[0, :size], scratch[1, :size]
    for j in range(size):
        gradient[j] = start_gradient[j] + _row_dot(columns, rows[j], residual) / n
    while True:
        for j in range(size):
            proposal[j] = coef[j] + gradient[j] / curvature
        shrink(proposal, l1 / curvature, group / curvature)
        squares = 0.0
        for j in range(size):
            squares += (proposal[j] - coef[j]) ** 2
        if squares <= 1e-60:
            return 0.0, curvature
        change[:] = 0
        for j in range(size):
            _subtract_row(change, proposal[j] - coef[j], columns, rows[j], sample_weights[:0])
        if sample_weights.size:
            met = _weighted_squares(change, sample_weights) / (n * squares)
        else:
            met = dot(change, change) / (n * squares)
        if not met > 1.5 * curvature:  # any step under twice the exact one still descends
            break
        curvature = met
    if sample_weights.size:
        for i in range(n):
            residual[i] += sample_weights[i] * change[i]
    else:
        add_scaled(residual, 1.0, change)
    assign(coef, 1.0, proposal)
    return np.sqrt(squares) * curvature, curvature


@inner
def _shuffle(order: np.ndarray, state: int) -> int:
    """With a generator of its own, so that a fit depends on no global state."""
    for k in range(order.size - 1, 0, -1):
        state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
        other = (state * (k + 1)) >> 32
        order[k], order[other] = order[other], order[k]
    return state


@inner
def _loss_change(residual: np.ndarray, before: np.ndarray, sample_weights: np.ndarray) -> float:
    total = 0.0
    if sample_weights.size:
        for i in range(residual.size):
            total += (residual[i] - before[i]) * (residual[i] + before[i]) / sample_weights[i]
    else:
        for i in range(residual.size):
            total += (residual[i] - before[i]) * (residual[i] + before[i])
    return 0.5 * total / residual.size


@inner
def _coast(values: np.ndarray, before: np.ndarray, momentum: float) -> None:
    """Carry on along the last move, and make `before` the point that was left."""
    factor = values.dtype.type(momentum)
    for i in range(values.size):
        values[i], before[i] = values[i] + factor * (values[i] - before[i]), values[i]
