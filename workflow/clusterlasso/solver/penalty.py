"""The penalty of one group: l1·‖β‖₁ + group·√size·‖β‖₂ + ridge·‖β‖²/2.

With several classes, a column's coefficients stand side by side, and ‖β‖₁ sums their lengths.

Reference: Simon, Friedman, Hastie and Tibshirani (2013). A sparse-group lasso. Journal of
Computational and Graphical Statistics 22(2).
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import norm

_MAX_ROOT_STEPS = 100
_ROOT_TOL = 1e-15  # relative; float64 rounding


class Penalty(NamedTuple):
    l1: float
    group: float
    ridge: float
    classes: int


@inner
def soft_threshold(value: float, threshold: float) -> float:
    """sign(value) · max(|value| − threshold, 0)."""
    return max(value - threshold, 0.0) + min(value + threshold, 0.0)


@inner
def column_norm(values: np.ndarray, column: int, classes: int) -> float:
    """The Euclidean norm of a column's values over the classes."""
    if classes == 1:
        return abs(values[column])
    squares = 0.0
    for k in range(column * classes, (column + 1) * classes):
        squares += values[k] ** 2
    return np.sqrt(squares)


@inner
def total_penalty(
    coef: np.ndarray, starts: np.ndarray, weights: np.ndarray, penalty: Penalty
) -> float:
    """Group g has the columns starts[g]:starts[g + 1]. One of weight 0 is unpenalised."""
    total = 0.0
    for g in range(weights.size):
        absolute = squares = 0.0
        for j in range(starts[g], starts[g + 1]):
            size = column_norm(coef, j, penalty.classes)
            absolute += size
            squares += size**2
        if weights[g]:
            total += penalty.l1 * absolute + 0.5 * penalty.ridge * squares
            if penalty.group:
                total += penalty.group * weights[g] * np.sqrt(squares)
    return total


@inner
def dual_norm(gradient: np.ndarray, l1: float, group: float) -> float:
    """The smallest multiple t of l1·‖β‖₁ + group·‖β‖₂ that keeps a group at zero.

    It solves ‖soft_threshold(gradient, t·l1)‖₂ = t·group. `gradient` has each column's norm.
    """
    if l1 == 0.0:
        return norm(gradient) / group
    # Newton's method on the difference of the two sides, which is convex and falls.
    t = 0.0
    for _ in range(_MAX_ROOT_STEPS):
        squares = absolute = 0.0
        for value in gradient:
            excess = max(abs(value) - t * l1, 0.0)
            squares += excess**2
            absolute += excess
        length = np.sqrt(squares)
        if length - t * group <= _ROOT_TOL * t:
            break
        t += (length - t * group) / (l1 * absolute / length + group)
    return t


@inner
def proximal_map(values: np.ndarray, l1: float, group: float, classes: int) -> None:
    """In place, argmin ‖β − values‖₂² / 2 + l1·‖β‖₁ + group·‖β‖₂.

    Soft-threshold each column by l1, then scale the whole by max(1 − group / its norm, 0).
    """
    for j in range(values.size // classes if l1 else 0):
        size = column_norm(values, j, classes)
        for k in range(j * classes, (j + 1) * classes):
            values[k] *= 1.0 - l1 / size if size > l1 else 0.0
    length = norm(values)
    factor = 1.0 - group / length if length > group else 0.0
    for j in range(values.size):
        values[j] *= factor
