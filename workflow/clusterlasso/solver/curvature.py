"""The quadratic model of a loss, from the weights that its family's `evaluate` leaves.

quadratic loss   none
one class        weights[0] for each sample, after its value has been centred on the running
                 mean of those before it, in which it then has the share weights[1], if that
                 row is there. This is the exact Hessian of nested risk sets, as a square root.
several classes  each class's probability
"""

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import aligned_zeros, assign, dot
from clusterlasso.solver.coordinate_descent import Quadratic

ROW_MULTIPLE = 16  # float32 values in a cache line; rows are padded to a multiple of it
_MIN_WEIGHT, _MIN_PROBABILITY = 1e-7, 1e-5  # what float32 can still tell from 0
LEAST_CURVATURE = 1e-11  # a column of no more is not moved, as the intercept of Cox's model
_MIN_DIAGONAL_MULTIPLE = 1.25  # above 1, so that a step stays under twice the exact one
_COMMON_SHIFT_CURVATURE = 1e-3  # given to a shift of all classes alike, which has none


@inner
def quadratic_model(
    columns: np.ndarray,
    rows: np.ndarray,
    residual: np.ndarray,
    weights: np.ndarray,
    is_quadratic: bool,
    hessian: np.ndarray,
) -> Quadratic:
    """The second-order expansion of the loss in the coefficients of columns[rows].

    Its gradient is Xᵀ·residual / n, and its Hessian XᵀWX / n. `residual` is classes × samples, in
    the columns' precision. `hessian` is empty, or that matrix if `rows` are all the columns.
    """
    classes, n = residual.shape
    gradient, curvature = np.empty(rows.size * classes), np.ones(rows.size)
    for j in range(rows.size):
        for k in range(classes):
            gradient[j * classes + k] = dot(columns[rows[j]], residual[k]) / n
    probabilities = np.empty((classes if classes > 1 else 0, n), columns.dtype)
    if hessian.size:
        columns, n = hessian, hessian.shape[1]
        for j in range(rows.size):
            curvature[j] = columns[j, j]
            if curvature[j] <= LEAST_CURVATURE:
                curvature[j], gradient[j], columns[j] = 1.0, 0.0, 0
    elif classes > 1:
        _class_curvatures(columns, rows, weights, probabilities, curvature)
    elif not is_quadratic:
        columns = weighted_columns(columns, rows, weights, _MIN_WEIGHT)
        rows = np.arange(rows.size)
        for j in range(rows.size):
            curvature[j] = dot(columns[j], columns[j]) / n
            if curvature[j] <= LEAST_CURVATURE:
                curvature[j], gradient[j], columns[j] = 1.0, 0.0, 0
    return Quadratic(columns, rows, probabilities, gradient, curvature, n, hessian.size > 0)


@inner
def renew_hessian(columns: np.ndarray, weights: np.ndarray, hessian: np.ndarray) -> None:
    """hessian ← XᵀWX / n."""
    weighted = weighted_columns(columns, np.arange(len(columns)), weights, _MIN_WEIGHT)
    _fill_products(weighted, weights.shape[1], hessian)


@inner
def with_gram(model: Quadratic, steps: np.ndarray) -> Quadratic:
    """The same model of one class, with its Hessian H formed, and the gradient less H·steps."""
    size = model.rows.size
    n = model.n
    gradient = model.gradient.copy()
    columns = np.empty((size, n), model.columns.dtype)
    width = size + -size % ROW_MULTIPLE
    for j in range(size):
        assign(columns[j], 1.0, model.columns[model.rows[j]])
    hessian = aligned_zeros(size * width, columns).reshape(size, width)
    _fill_products(columns, n, hessian)
    for j in range(size):
        gradient[j] -= dot(hessian[j], steps)
    return Quadratic(
        hessian, np.arange(size), model.probabilities, gradient, model.curvature, width, True
    )


@inner
def _fill_products(rows: np.ndarray, n: int, out: np.ndarray) -> None:
    products = np.dot(rows, rows.T)
    for j in range(len(rows)):
        assign(out[j, : len(rows)], 1.0 / n, products[j])


@inner
def weighted_columns(
    columns: np.ndarray, rows: np.ndarray, weights: np.ndarray, min_weight: float
) -> np.ndarray:
    """R·X for X = columns[rows] and RᵀR = W, so that its plain products are XᵀWX."""
    n, count = weights.shape[1], rows.size
    width = n + -n % ROW_MULTIPLE
    # Three spare rows take what the last four abreast write past the end.
    out = aligned_zeros((count + 3) * width, columns).reshape(count + 3, width)
    roots, shares = np.empty((2, n), columns.dtype)
    for i in range(n):
        roots[i] = np.sqrt(max(weights[0, i], min_weight if len(weights) == 1 else 0.0))
        shares[i] = weights[-1, i]
    if len(weights) == 1:
        for j in range(count):
            for i in range(n):
                out[j, i] = roots[i] * columns[rows[j], i]
        return out[:count]
    for j in range(0, count, 4):  # each running mean waits for its last step, so four go abreast
        a, b = columns[rows[j]], columns[rows[min(j + 1, count - 1)]]
        c, d = columns[rows[min(j + 2, count - 1)]], columns[rows[min(j + 3, count - 1)]]
        mean_a = mean_b = mean_c = mean_d = columns.dtype.type(0)
        for i in range(n):
            root, share = roots[i], shares[i]
            new_a, new_b, new_c, new_d = a[i] - mean_a, b[i] - mean_b, c[i] - mean_c, d[i] - mean_d
            out[j, i], out[j + 1, i] = root * new_a, root * new_b
            out[j + 2, i], out[j + 3, i] = root * new_c, root * new_d
            mean_a, mean_b = mean_a + share * new_a, mean_b + share * new_b
            mean_c, mean_d = mean_c + share * new_c, mean_d + share * new_d
    return out[:count]


@inner
def _class_curvatures(
    columns: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    probabilities: np.ndarray,
    curvature: np.ndarray,
) -> None:
    """For each column x, over half the largest eigenvalue of its Hessian Σ x²·(diag(p) − ppᵀ) / n.

    By Gershgorin's theorem that is at most twice the largest entry of the diagonal. Also fills
    `probabilities` with p, which is `weights` kept away from 0.
    """
    classes, n = weights.shape
    variances = np.empty_like(probabilities)
    for k in range(classes):
        for i in range(n):
            probability = (weights[k, i] + _MIN_PROBABILITY) / (1.0 + classes * _MIN_PROBABILITY)
            probabilities[k, i] = probability
            variances[k, i] = probability * (1.0 - probability)
    for j in range(rows.size):
        largest = 0.0
        for k in range(classes):
            total = columns.dtype.type(0)
            for i in range(n):
                total += variances[k, i] * columns[rows[j], i] ** 2
            largest = max(largest, float(total))
        multiple = max(classes / (classes - 1), _MIN_DIAGONAL_MULTIPLE)
        curvature[j] = max(largest / n * multiple, LEAST_CURVATURE)


@inner
def basis_hessian(basis: np.ndarray, weights: np.ndarray, classes: int, out: np.ndarray) -> None:
    """The lower triangle of BᵀWB / n, for the basis B.

    Shifting all classes alike changes no probability, so that direction is given some curvature.
    """
    n = weights.shape[1]
    if classes == 1:
        rows = weighted_columns(basis, np.arange(len(basis)), weights, 0.0)
        for a in range(len(basis)):
            for b in range(a + 1):
                out[a, b] = dot(rows[a], rows[b]) / n
        return
    weighted = np.empty(n)
    for first in range(len(out)):
        a, k = divmod(first, classes)
        for other in range(classes):
            for i in range(n):
                weighted[i] = basis[a, i] * weights[k, i] * ((k == other) - weights[other, i]) / n
            for b in range(a + 1):
                common_shift = _COMMON_SHIFT_CURVATURE * (a == b)
                out[first, b * classes + other] = dot(basis[b], weighted) + common_shift
