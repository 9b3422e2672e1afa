"""Block coordinate descent, with Anderson acceleration, on a weighted least-squares problem."""

import numpy as np

from clusterlasso.compiled import inner
from clusterlasso.models.loss import cholesky_solve
from clusterlasso.models.penalty import Penalty, shrink, soft_threshold, total_penalty
from clusterlasso.vectors import add_scaled, assign, dot, norm

MEMORY = 5  # sweeps between extrapolations


@inner
def descend(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    sample_weights: np.ndarray,
    residual: np.ndarray,
    coef: np.ndarray,
    goal: float,
    max_sweeps: int,
) -> int:
    """Sweep until no step corrects a gradient by more than `goal`. Gives the sweeps made.

    coef[j] belongs to columns[rows[j]], and group g is starts[g]:starts[g + 1]. `penalty`
    includes λ. A group of weight 0 is unpenalised. `residual` is already weighted, and empty
    `sample_weights` stand for ones.
    """
    n = residual.size
    curvature = np.ones(coef.size)
    if sample_weights.size:
        for j in range(coef.size):
            curvature[j] = max(_weighted_squares(columns[rows[j]], sample_weights) / n, 1e-12)
    block_curvature = np.empty(weights.size)
    for g in range(weights.size):
        block_curvature[g] = curvature[starts[g]]
    coefs = np.empty((MEMORY + 1, coef.size))
    residuals = np.empty((MEMORY + 1, n), residual.dtype)
    scratch, change = np.empty((2, coef.size)), np.empty(n, residual.dtype)
    assign(coefs[0], 1.0, coef)
    for sweep in range(max_sweeps):
        largest = 0.0
        for g in range(weights.size):
            first, last = starts[g], starts[g + 1]
            l1 = penalty.l1 if weights[g] else 0.0
            group, ridge = penalty.group * weights[g], penalty.ridge if weights[g] else 0.0
            if last - first == 1:
                l1 += group
            else:
                moved, block_curvature[g] = _block_step(
                    columns, rows[first:last], l1, group, block_curvature[g], sample_weights,
                    residual, coef[first:last], scratch, change,
                )  # fmt: skip
                largest = max(largest, moved / weights[g])
                length = norm(coef[first:last])
                if l1 == 0.0 or length == 0.0:
                    continue
                # A sparse group is not orthonormal, so block steps alone crawl. Follow with
                # coordinate steps under the quadratic that touches its norm from above.
                ridge = group / length
            for j in range(first, last):
                row = rows[j]
                target = _row_dot(columns, row, residual) / n + curvature[j] * coef[j]
                step = soft_threshold(target, l1) / (curvature[j] + ridge) - coef[j]
                if step != 0.0:
                    coef[j] += step
                    _subtract_row(residual, step, columns, row, sample_weights)
                    largest = max(largest, abs(step) * (curvature[j] + ridge))
        if largest <= goal:
            return sweep + 1
        slot = sweep % MEMORY + 1
        assign(coefs[slot], 1.0, coef)
        assign(residuals[slot], 1.0, residual)
        if slot == MEMORY:
            _extrapolate(coefs, residuals, starts, weights, penalty, sample_weights, coef, residual)
            assign(coefs[0], 1.0, coef)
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
    residual: np.ndarray,
    coef: np.ndarray,
    scratch: np.ndarray,
    change: np.ndarray,
) -> tuple[float, float]:
    """One proximal step, exact for an orthonormal group. Gives its size and the curvature used."""
    n, size = residual.size, coef.size
    gradient, proposal = scratch[0, :size], scratch[1, :size]
    for j in range(size):
        gradient[j] = _row_dot(columns, rows[j], residual) / n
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
def _extrapolate(
    coefs: np.ndarray,
    residuals: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    sample_weights: np.ndarray,
    coef: np.ndarray,
    residual: np.ndarray,
) -> None:
    """Jump to the mix of the last iterates whose steps cancel best, if that is lower."""
    steps = np.empty((MEMORY, coef.size))
    gram, mix = np.empty((MEMORY, MEMORY)), np.ones(MEMORY)
    for a in range(MEMORY):
        for j in range(coef.size):
            steps[a, j] = coefs[a + 1, j] - coefs[a, j]
        for b in range(a + 1):
            gram[a, b] = dot(steps[a], steps[b])
        gram[a, a] *= 1.0 + 1e-9
    cholesky_solve(gram, mix)
    total = mix.sum()
    move, shift = np.zeros(coef.size), np.zeros(residual.size)
    for a in range(MEMORY - 1):
        share = mix[a] / total
        for j in range(coef.size):
            move[j] += share * (coefs[a + 1, j] - coef[j])
        for i in range(residual.size):
            shift[i] += share * (residuals[a + 1, i] - residual[i])
    slope = bend = 0.0
    for i in range(residual.size):
        scaled = shift[i] / sample_weights[i] if sample_weights.size else shift[i]
        slope += scaled * residual[i] / residual.size
        bend += 0.5 * scaled * shift[i] / residual.size
    free = 0
    while free < weights.size and weights[free] == 0:
        free += 1
    trial = steps[0]
    before = total_penalty(coef[free:], starts[free:] - free, weights[free:], penalty)
    for length in (1.0, 0.4, 0.1):
        for j in range(coef.size):
            trial[j] = coef[j] + length * move[j]
        after = total_penalty(trial[free:], starts[free:] - free, weights[free:], penalty)
        if after - before + length * slope + length**2 * bend < 0.0:
            assign(coef, 1.0, trial)
            add_scaled(residual, length, shift)
            return
