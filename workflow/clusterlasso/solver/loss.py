"""Every family's loss for compiled code, and the fit of the unpenalised terms.

`basis` holds the intercept and covariates as rows that are orthonormal (divisor n) over the
training samples. Those come first in every vector, and `y` has only them. `eta` and `residual`
are classes × samples.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import add_scaled, assign, dot
from clusterlasso.solver.curvature import LEAST_CURVATURE, basis_hessian
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES

_MOST_NEWTON_STEPS, _MOST_HALVINGS = 100, 60  # 60 halvings leave less than a step's rounding
_GRADIENT_ROUNDING, _LOSS_ROUNDING = 1e-15, 1e-13  # what float64 cannot tell from no change
_RIDGE = 1e-13  # keeps the Hessian invertible where a covariate separates some samples
_LEAST_PIVOT = 1e-300  # for one that rounding has made zero or negative


class Loss(NamedTuple):
    """A family as a value, so that one compiled solver serves them all."""

    number: int
    is_quadratic: bool
    weight_rows: int

    @classmethod
    def of(cls, family: Family, y: np.ndarray) -> "Loss":
        return cls(list(FAMILIES).index(family.name), family.is_quadratic, family.weight_rows(y))


def _by_family(name: str, number: int = 0) -> Callable[..., Any]:
    """That method of the families from `number` on, chosen by a `Loss` as its first argument."""
    method = inner(getattr(list(FAMILIES.values())[number], name))
    later = _by_family(name, number + 1) if number + 1 < len(FAMILIES) else None

    def last(loss: Loss, *given: Any) -> Any:
        return method(*given)

    def this_or_later(loss: Loss, *given: Any) -> Any:
        return method(*given) if loss.number == number else later(loss, *given)  # type: ignore[misc]

    chosen = this_or_later if later else last
    # numba tells functions of one name apart by a counter, which differs between processes. Cached
    # code from two of them could then share a symbol, and one family would get another's loss.
    chosen.__qualname__ = f"{name}_from_family_{number}"
    return inner(chosen)


evaluate, dual_value = map(_by_family, ("evaluate", "dual"))


@inner
def _cholesky_solve(matrix: np.ndarray, vector: np.ndarray) -> None:
    """vector ← matrix⁻¹ vector, by matrix = LLᵀ. L overwrites the lower triangle."""
    size = vector.size
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(max(value, _LEAST_PIVOT)) if i == j else value / matrix[j, j]
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[k, i] * vector[k]
        vector[i] /= matrix[i, i]


@inner
def fit_unpenalised(
    basis: np.ndarray,
    y: np.ndarray,
    loss: Loss,
    precision: float,
    coef: np.ndarray,
    eta: np.ndarray,
    residual: np.ndarray,
    weights: np.ndarray,
) -> float:
    """Minimise over the basis B alone, which makes the residual dual feasible. Gives the loss.

    Newton's step is H⁻¹ B residual / n, with H the Hessian over B, which for a quadratic loss is
    the identity. It is halved until the loss does not rise.
    """
    n, size, classes = y.size, coef.size, len(eta)
    step, hessian = np.empty(size), np.empty((size, size))
    value = evaluate(loss, y, eta, residual, weights)
    for _ in range(1 if loss.is_quadratic else _MOST_NEWTON_STEPS):
        largest_gradient = 0.0
        for a in range(size):
            step[a] = dot(basis[a // classes], residual[a % classes]) / n
            largest_gradient = max(largest_gradient, abs(step[a]))
        if not loss.is_quadratic:
            if largest_gradient <= max(precision, _GRADIENT_ROUNDING):
                break
            basis_hessian(basis, weights, classes, hessian)
            for a in range(size):
                hessian[a, a] += _RIDGE if hessian[a, a] > LEAST_CURVATURE else 1.0
            _cholesky_solve(hessian, step)
        before = value
        for halving in range(_MOST_HALVINGS):
            for a in range(size):
                coef[a] += step[a]
                add_scaled(eta[a % classes], step[a], basis[a // classes])
            value = evaluate(loss, y, eta, residual, weights)
            if loss.is_quadratic or value <= before + _LOSS_ROUNDING:
                break
            # Go back by half of what was last added or taken back.
            assign(step, 0.5 if halving else -0.5, step)
    return value
