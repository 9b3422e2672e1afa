"""Squared error and logistic deviance, halved, with their duals and the unpenalised terms.

`basis` holds the intercept and covariates as rows that are orthonormal (divisor n) over the
training samples. Those come first in every vector, and `y` has only them.
"""

import numpy as np

from clusterlasso.compiled import inner
from clusterlasso.vectors import add_scaled, assign, dot


@inner
def evaluate(y: np.ndarray, eta: np.ndarray, logistic: bool, residual: np.ndarray) -> float:
    """The loss at the linear predictor `eta`. Sets `residual` to y minus the fitted mean."""
    n = y.size
    if not logistic:
        for i in range(n):
            residual[i] = y[i] - eta[i]
        return 0.5 * dot(residual, residual) / n
    total, product = 0.0, 1.0
    for i in range(n):
        sign = 2.0 * y[i] - 1.0
        margin = sign * eta[i]
        odds = np.exp(-abs(margin))
        residual[i] = sign * (odds if margin > 0 else 1.0) / (1.0 + odds)
        total += max(-margin, 0.0)
        product *= 1.0 + odds  # one logarithm serves many samples
        if i % 512 == 511:
            total, product = total + np.log(product), 1.0
    return (total + np.log(product)) / n


@inner
def dual_value(y: np.ndarray, residual: np.ndarray, scale: float, logistic: bool) -> float:
    """The dual objective at scale · residual."""
    if not logistic:
        return scale * (dot(y, residual) - 0.5 * scale * dot(residual, residual)) / y.size
    entropy = 0.0
    for value in residual:
        share = scale * abs(value)
        if 0.0 < share < 1.0:
            entropy -= share * np.log(share) + (1.0 - share) * np.log(1.0 - share)
    return entropy / y.size


@inner
def _cholesky_solve(matrix: np.ndarray, vector: np.ndarray) -> None:
    """Solve a small positive definite system, overwriting both arguments."""
    size = vector.size
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(max(value, 1e-300)) if i == j else value / matrix[j, j]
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
    logistic: bool,
    precision: float,
    coef: np.ndarray,
    eta: np.ndarray,
    residual: np.ndarray,
) -> float:
    """Minimise over the basis alone, which makes the residual dual feasible. Gives the loss."""
    n, size = y.size, coef.size
    step, hessian, weighted = np.empty(size), np.empty((size, size)), np.empty(n)
    loss = evaluate(y, eta, logistic, residual)
    for _ in range(100 if logistic else 1):
        largest = 0.0
        for a in range(size):
            step[a] = dot(basis[a], residual) / n
            largest = max(largest, abs(step[a]))
        if logistic:
            if largest <= precision:
                break
            for a in range(size):
                for i in range(n):
                    weighted[i] = basis[a, i] * abs(residual[i]) * (1.0 - abs(residual[i])) / n
                for b in range(a + 1):
                    hessian[a, b] = dot(basis[b], weighted)
                hessian[a, a] += 1e-13  # a covariate may separate some samples
            _cholesky_solve(hessian, step)
        before = loss
        for halving in range(60):
            for a in range(size):
                coef[a] += step[a]
                add_scaled(eta, step[a], basis[a])
            loss = evaluate(y, eta, logistic, residual)
            if not logistic or loss <= before + 1e-13:
                break
            assign(step, 0.5 if halving else -0.5, step)
    return loss
