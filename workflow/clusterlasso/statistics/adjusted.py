"""Features and response with the covariates taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import orth

from clusterlasso.numerics.matrix import Correlated, Standardised
from clusterlasso.numerics.partition import Partition, offsets
from clusterlasso.numerics.twins import twin_labels, twin_probes
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.problem import Problem

_RANK_TOLERANCE = 1e-9
_LEAST_RESIDUAL_SD = 1e-5  # of the response's; with less, the covariates explain it
_LARGEST_BINARY_SD = 0.5  # stands for the response's, if that is no quantity
_LEAST_VARIANCE = 1e-8  # of a standardised feature; with less, the covariates explain it


@dataclass(frozen=True)
class Adjusted:
    """Regressing these residuals on each other gives the least-squares effects that a fit with the
    covariates would (Frisch, Waugh and Lovell). With B for `basis`, x becomes x − BᵀBx / n.

    Attributes:
        terms: orthonormal rows (divisor n) of the intercept and covariates.
        basis: those, and rows for the family's baselines.
        response: as the family codes it.
        y: its residual after their fit, divided by `residual_sd` to variance 1.
        loadings: the features' coefficients on those, basis × features.
        scale: restores variance 1 to what they leave of each feature; 0 where that is nothing.
        correlation: each feature's partial correlation with the response.
        twins: equal for features that are the same but for scale and sign.
        products: of the features with two random vectors, y and the basis, which give those four.
    """

    matrix: Standardised
    terms: np.ndarray
    basis: np.ndarray
    family: Family
    response: np.ndarray
    y: np.ndarray
    residual_sd: float
    loadings: np.ndarray
    scale: np.ndarray
    correlation: np.ndarray
    twins: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, problem: Problem, products: np.ndarray | None = None) -> "Adjusted":
        """The `products` of an earlier one spare the pass over the matrix."""
        matrix, n = problem.matrix, problem.matrix.n
        basis = terms = problem.unpenalised_basis(np.ones(n, bool))[0]
        if (baselines := problem.family.baselines(problem.y)) is not None:
            indicators = baselines[:, None] == np.arange(baselines.max() + 1)
            centred = indicators - indicators.mean(axis=0)
            basis = np.vstack([terms, orth(centred, _RANK_TOLERANCE).T * n**0.5])

        residual = problem.family.null_residual(problem.y, terms)
        residual_sd = float(residual.std())
        response_sd = problem.y.std() if problem.family.is_quadratic else _LARGEST_BINARY_SD
        varies = residual_sd > _LEAST_RESIDUAL_SD * response_sd
        y = residual / residual_sd if varies else np.zeros(n)

        # One pass over the matrix gives all three kinds of product.
        if products is None:
            probes = np.vstack([twin_probes(n), y, basis]) / n
            products = matrix.times(probes, np.arange(matrix.p))
        projections, covariances, loadings = products[:2], products[2], products[3:]
        unexplained = (matrix.inverse_scale > 0) - np.square(loadings).sum(axis=0)
        scale = np.where(unexplained > _LEAST_VARIANCE, unexplained, np.inf) ** -0.5
        return cls(
            matrix=matrix,
            terms=terms,
            basis=basis,
            family=problem.family,
            response=problem.y,
            y=y,
            residual_sd=residual_sd,
            loadings=loadings,
            scale=scale,
            correlation=covariances * scale,
            twins=twin_labels(projections),
            products=products,
        )

    @classmethod
    def of_features(cls, matrix: Standardised, covariates: np.ndarray) -> "Adjusted":
        """Where there is no response."""
        return cls.of(Problem(matrix, np.zeros(matrix.n), 0.0, FAMILIES["gaussian"], covariates))

    @property
    def unit(self) -> np.ndarray:
        """Turns the effect of a row of `take` into that of one unit of the input."""
        return self.scale * self.matrix.inverse_scale

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """As rows of variance 1."""
        values = self.matrix.take(features, dtype)
        if len(self.basis) > 1:
            values -= self.loadings[:, features].T.astype(dtype) @ self.basis.astype(dtype)
        values *= self.scale[features, None].astype(dtype)
        return values

    def subsample(self, features: np.ndarray, step: int) -> np.ndarray:
        """`take` in float32, of one sample in every `step`."""
        values = self.matrix.subsample(features, step)
        if len(self.basis) > 1:
            values -= self.loadings[:, features].T @ self.basis[:, ::step]
        return values * np.float32(self.scale[features, None])

    def gram(self, features: np.ndarray) -> np.ndarray:
        """The correlations between the rows of `take`."""
        loadings, scale = self.loadings[:, features], self.scale[features]
        return (self.matrix.gram(features) - loadings.T @ loadings) * np.outer(scale, scale)

    def without_covariates(self, rows: np.ndarray) -> np.ndarray:
        return rows - rows @ self.basis.T @ self.basis / self.matrix.n

    def with_twins(self, features: np.ndarray) -> np.ndarray:
        """In their order, each replaced by all of its twins."""
        return np.concatenate([self.sets_of_twins[label] for label in self.twins[features]])

    @cached_property
    def sets_of_twins(self) -> Partition:
        sizes = np.bincount(self.twins)
        return Partition(np.argsort(self.twins, kind="stable"), offsets(sizes), sizes)

    def mean_over_twins(self, values: np.ndarray) -> np.ndarray:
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
        if not self.data.matrix.is_packed:
            return super().window(features)
        return Correlated(self.data.gram(features), self.n)

    def products(self, vectors: np.ndarray) -> np.ndarray:
        products = self.data.matrix.products(self.data.without_covariates(vectors))
        return np.multiply(products, self.data.scale, out=products, casting="same_kind")
