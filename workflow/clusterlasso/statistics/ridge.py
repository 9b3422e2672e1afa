"""Ridge regression on all features (GBLUP), by conjugate gradients, without an n × n matrix."""

from collections.abc import Callable

import numpy as np

from clusterlasso.numerics.matrix import Standardised
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.groups import membership

_TOLERANCE = 5e-3  # of the residual's length. A z statistic is then off by about as much
_MOST_ITERATIONS = 300  # far more than any spectrum tried has needed
_RANK_TOLERANCE = 1e-9


def conjugate_gradients(times: Callable[[np.ndarray], np.ndarray], y: np.ndarray) -> np.ndarray:
    """Solves Va = y for each row of y (Hestenes and Stiefel 1952). `times` multiplies each row by
    a V of its own, so that one pass over the features serves all of them."""
    solution, residual, direction = np.zeros_like(y), y.copy(), y.copy()
    squares = np.square(y).sum(axis=1, keepdims=True)
    enough = _TOLERANCE**2 * squares
    for _ in range(_MOST_ITERATIONS):
        if not (running := squares > enough).any():
            break
        image = times(direction)
        curvature = (direction * image).sum(axis=1, keepdims=True)
        step = np.divide(squares, curvature, out=np.zeros_like(squares), where=running)
        solution += step * direction
        residual -= step * image
        before, squares = squares, np.square(residual).sum(axis=1, keepdims=True)
        kept = np.divide(squares, before, out=np.zeros_like(squares), where=running)
        direction = residual + kept * direction
    return solution


def times_kinship(matrix: Standardised, vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each centred vector times Σ w_j z_j z_jᵀ, with its own row of `weights`."""
    return matrix.combine(matrix.products(vectors) * weights, np.arange(matrix.p))


def ridge_effects(
    data: Adjusted,
    y: np.ndarray,
    training: np.ndarray,
    odds: np.ndarray,
    groups: np.ndarray | None,
    ratio: np.ndarray,
) -> np.ndarray:
    """(8) of docs/mixture.md: D Xᵀ V⁻¹ y on the training samples, where V = I + ρZZᵀ + XDXᵀ.

    Every array has a row for each fit. D is the diagonal matrix of a row of `odds`, and the
    covariates are projected out.
    """
    basis, weights = data.basis, (odds * data.scale**2).astype(np.float32)
    members = None if groups is None else membership(groups)
    grams = np.array([basis[:, rows] @ basis[:, rows].T for rows in training])
    inverse_grams = np.linalg.pinv(grams, _RANK_TOLERANCE, hermitian=True)

    def project(vectors: np.ndarray) -> np.ndarray:
        along_basis = np.einsum("cab,cb->ca", inverse_grams, (vectors * training) @ basis.T)
        return (vectors - along_basis @ basis) * training

    def times_covariance(vectors: np.ndarray) -> np.ndarray:
        image = vectors + times_kinship(data.matrix, vectors, weights)
        if members is not None:
            image += ratio[:, None] * (vectors @ members @ members.T)
        return project(image)

    return (
        odds * data.scale * data.matrix.products(conjugate_gradients(times_covariance, project(y)))
    )
