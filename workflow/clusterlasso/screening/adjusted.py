"""Features and response with the covariates taken out."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from clusterlasso.models.families.base import Family
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.matrix import Correlated, Standardised


@dataclass(frozen=True)
class Adjusted:
    """
    Attributes:
        terms: orthonormal rows (divisor n) of the intercept and covariates.
        basis: those, and rows for the family's baselines.
        y: the residual of the response after their fit, divided by `spread` to variance 1.
        loadings: the features' coefficients on those, basis × features.
        scale: restores variance 1 to what they leave of each feature; 0 where that is nothing.
        correlation: each feature's partial correlation with the response.
        twins: equal for features that are the same but for scale and sign.
    """

    matrix: Standardised
    terms: np.ndarray
    basis: np.ndarray
    family: Family
    response: np.ndarray
    y: np.ndarray
    spread: float
    loadings: np.ndarray
    scale: np.ndarray
    correlation: np.ndarray
    twins: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "Adjusted":
        matrix, n = problem.matrix, problem.matrix.n
        basis = terms = problem.unpenalised_basis(np.ones(n, bool))[0]
        if (baselines := problem.family.baselines(problem.y)) is not None:
            indicators = baselines[:, None] == np.arange(baselines.max() + 1)
            basis = np.vstack([terms, orth(indicators - indicators.mean(axis=0), 1e-9).T * n**0.5])
        residual = problem.family.null_residual(problem.y, terms)
        least = 1e-5 * (problem.y.std() if problem.family.is_quadratic else 0.5)
        deviation = float(residual.std())
        y = residual / deviation if deviation > least else np.zeros(n)
        probes = np.vstack([np.random.default_rng(0).normal(size=(2, n)), y, basis]) / n
        products = matrix.times(probes, np.arange(matrix.p))
        rest = (matrix.inverse_scale > 0) - np.square(products[3:]).sum(axis=0)
        scale = np.where(rest > 1e-8, rest, np.inf) ** -0.5
        response = problem.family, problem.y, y, deviation
        twins = _twins(np.abs(products[:2]))
        return cls(matrix, terms, basis, *response, products[3:], scale, products[2] * scale, twins)

    @property
    def unit(self) -> np.ndarray:
        """Turns the effect of a row of `take` into that of one unit of the input."""
        return self.scale * self.matrix.inverse_scale

    def take(self, features: np.ndarray) -> np.ndarray:
        """As rows of variance 1."""
        values = self.matrix.take(features)
        if len(self.basis) > 1:
            values -= self.loadings[:, features].T @ self.basis
        values *= self.scale[features, None]
        return values

    def shared(self, values: np.ndarray) -> np.ndarray:
        """Each feature's value replaced by the mean over its twins."""
        return (np.bincount(self.twins, values) / np.bincount(self.twins))[self.twins]


class Residualised(Standardised):
    """The adjusted features, as a matrix for the solver."""

    in_memory = False

    def __init__(self, data: Adjusted) -> None:
        self.data = data
        self.n = data.matrix.n
        self.p = data.matrix.p
        self.large = data.matrix.large
        self.random_access = data.matrix.random_access

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        return self.data.take(features).astype(dtype, copy=False)

    def window(self, features: np.ndarray) -> Standardised:
        data, everything = self.data, slice(None)
        if not data.matrix.is_packed:
            return super().window(features)
        if len(data.basis) == 1:
            return data.matrix.window(features)
        loadings, scale = data.loadings[:, features], data.scale[features]
        whole = data.matrix.window(features).correlations(everything, everything)
        return Correlated((whole - loadings.T @ loadings) * np.outer(scale, scale), self.n)

    def products(self, vectors: np.ndarray) -> np.ndarray:
        basis = self.data.basis
        products = self.data.matrix.products(vectors - vectors @ basis.T @ basis / self.n)
        return np.multiply(products, self.data.scale, out=products, casting="same_kind")


def _twins(projections: np.ndarray) -> np.ndarray:
    """Features that agree on two random projections are, almost surely, the same."""
    labels = np.zeros(projections.shape[1], int)
    for projection in projections:
        order = np.lexsort((projection, labels))
        differs = (np.diff(labels[order]) != 0) | (np.diff(projection[order]) > 1e-10)
        labels[order] = np.append(0, differs.cumsum())
    return labels
