"""A Newton step on the coefficients that are not zero, where the penalty is smooth.

Among near-identical features it does at once what would take coordinate steps hundreds of sweeps.
"""

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import add_scaled, assign, dot, norm
from clusterlasso.solver.penalty import Penalty, total_penalty

_MAX_ZEROED = 60  # coefficients that one step may pin at zero; each costs a solve
# The diagonal gains a few rounding errors, so that dependent columns have a Cholesky factor:
# _JITTER_ERRORS · eps · √size · (entry + _JITTER_OFFSET) + _MIN_JITTER.
_JITTER_ERRORS = 4
_JITTER_OFFSET = 1e-3
_MIN_JITTER = 1e-13
_STEP_LENGTHS = (1.0, 0.5, 0.25)  # tried in turn, as a group's norm is not quadratic


@inner
def active_set_step(
    hessian: np.ndarray,
    gradient: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    penalty: Penalty,
    coef: np.ndarray,
) -> None:
    """Move `coef` along d, if that lowers the objective. `gradient` is the loss's negative one.

    On the active set, (hessian + ∇²penalty)·d = gradient − ∇penalty. For a group with the
    coefficients β and c = penalty.group · weight / ‖β‖₂,

        ∇penalty  = l1·sign(β) + (c + ridge)·β
        ∇²penalty = ridge·I + c·(I − ββᵀ / ‖β‖₂²)
    """
    active = np.empty(coef.size, np.int64)
    has_kink = np.empty(coef.size, np.bool_)
    active_starts = np.zeros(weights.size + 1, np.int64)
    size = 0
    for g in range(weights.size):
        for j in range(starts[g], starts[g + 1]):
            if coef[j] or not weights[g]:
                alone = starts[g + 1] - starts[g] == 1
                active[size] = j
                has_kink[size] = weights[g] > 0 and (penalty.l1 > 0 or alone)
                size += 1
        active_starts[g + 1] = size
    active = active[:size]

    active_hessian, descent = np.empty((size, size)), np.empty(size)
    beta = coef[active]
    for a in range(size):
        source = hessian[active[a]]
        row = active_hessian[a]
        descent[a] = gradient[active[a]]
        for b in range(size):
            row[b] = source[np.uint64(active[b])]
        rounding = _JITTER_ERRORS * np.finfo(hessian.dtype).eps * np.sqrt(size)
        row[a] += rounding * (row[a] + _JITTER_OFFSET) + _MIN_JITTER
    for g in range(weights.size):
        group_norm = norm(beta[active_starts[g] : active_starts[g + 1]])
        for a in range(active_starts[g], active_starts[g + 1] if weights[g] else 0):
            c = penalty.group * weights[g] / group_norm
            descent[a] -= penalty.l1 * np.sign(beta[a]) + (c + penalty.ridge) * beta[a]
            active_hessian[a, a] += penalty.ridge
            for b in range(active_starts[g], active_starts[g + 1]):
                active_hessian[a, b] += c * ((a == b) - beta[a] * beta[b] / group_norm**2)
    try:
        upper = np.linalg.cholesky(active_hessian).T
    except Exception:  # rounding made it indefinite, so the sweeps go on alone
        return
    _follow_direction(np.ascontiguousarray(upper), descent, has_kink, beta)

    old_penalty = total_penalty(coef, starts, weights, penalty)
    trial = coef.copy()
    for a in range(size):  # assigning to `trial[active]` takes seconds to compile
        trial[active[a]] = beta[a]
    step = trial - coef
    slope, quadratic_term = dot(gradient, step), 0.0
    for a in range(size):
        quadratic_term += 0.5 * step[active[a]] * dot(hessian[active[a]], step)
    for step_length in _STEP_LENGTHS:
        trial = coef + step_length * step
        new_penalty = total_penalty(trial, starts, weights, penalty)
        if new_penalty + step_length**2 * quadratic_term < old_penalty + step_length * slope:
            assign(coef, 1.0, trial)
            return


@inner
def _follow_direction(
    upper: np.ndarray, direction: np.ndarray, has_kink: np.ndarray, beta: np.ndarray
) -> None:
    """Move `beta` along H⁻¹·direction, for H = upperᵀ·upper, without crossing a kink at zero.

    A coefficient j that reaches one is pinned there. The rest of the direction then loses the
    multiple of H⁻¹eⱼ that leaves j still, which is the Newton direction under that constraint.
    """
    _cholesky_solve(upper, direction)
    corrections = np.zeros((min(_MAX_ZEROED, beta.size), beta.size))
    zeroed = np.empty(len(corrections), np.int64)
    for count in range(len(corrections) + 1):
        fraction, blocking = 1.0, -1
        for a in range(beta.size):
            if has_kink[a] and beta[a] * (beta[a] + fraction * direction[a]) < 0:
                fraction, blocking = -beta[a] / direction[a], a
        add_scaled(beta, fraction, direction)
        if blocking >= 0:
            beta[blocking] = 0.0
        if blocking < 0 or count == len(corrections):
            return
        correction = corrections[count]
        zeroed[count] = blocking
        correction[blocking] = 1.0
        _cholesky_solve(upper, correction)
        for k in range(count):
            add_scaled(
                correction, -correction[zeroed[k]] / corrections[k, zeroed[k]], corrections[k]
            )
            correction[zeroed[k]] = 0.0
        assign(direction, 1.0 - fraction, direction)
        add_scaled(direction, -direction[blocking] / correction[blocking], correction)
        direction[blocking] = 0.0


@inner
def _cholesky_solve(upper: np.ndarray, vector: np.ndarray) -> None:
    """vector ← (upperᵀ·upper)⁻¹·vector, by forward and back substitution."""
    for a in range(vector.size):
        vector[a] /= upper[a, a]
        if vector[a]:
            add_scaled(vector[a + 1 :], -vector[a], upper[a, a + 1 :])
    for a in range(vector.size - 1, -1, -1):
        vector[a] = (vector[a] - dot(upper[a, a + 1 :], vector[a + 1 :])) / upper[a, a]
