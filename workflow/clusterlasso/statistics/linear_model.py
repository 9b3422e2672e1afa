"""Weighted least squares of many genes on one design, with an intercept for each block.

For one gene y with weights w, the model is y = (its block's intercept) + Cγ + Tβ + noise of
variance σ²/w. C are the covariates and T the terms of the response. The intercepts are absorbed,
not estimated, so 500 pairs cost no more than one (Frisch and Waugh 1933). Every array of values
or weights is samples × genes, and a missing value has the weight 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

_ALIASED = 1e-9  # the share of a column's sum of squares under which the others explain it
_ESTIMABLE = 1e-5  # far above rounding, and far below any contrast's weights


class Fits(NamedTuple):
    """Each array has the genes in its last axis."""

    coefficients: np.ndarray  # of the covariates, then of the terms; 0 where aliased
    unscaled: np.ndarray  # terms × terms: the covariance of β, over σ²
    explained: np.ndarray  # the sum of squares of the terms, after the covariates
    term_df: np.ndarray  # how many terms could be estimated
    residuals: np.ndarray
    residual_squares: np.ndarray
    residual_df: np.ndarray
    information: np.ndarray  # XᵀWX of all columns, and
    inverse: np.ndarray  # its generalised inverse. Genes with the same weights share one of each

    @property
    def variances(self) -> np.ndarray:
        """s², or NaN without degrees of freedom."""
        return self.residual_squares / np.where(self.residual_df > 0, self.residual_df, np.nan)

    def can_estimate(self, rows: np.ndarray) -> np.ndarray:
        """rows × genes, for sums of the terms' coefficients: c is estimable if cᵀA⁻A = cᵀ."""
        padded = np.pad(rows, ((0, 0), (len(self.inverse) - rows.shape[1], 0)))
        solved = np.einsum("ra,abg->rbg", padded, self.inverse)
        errors = np.einsum("rbg,bcg->rcg", solved, self.information) - padded[:, :, None]
        return (np.abs(errors).max(axis=1) < _ESTIMABLE) | np.zeros(len(self.explained), bool)


def summing(labels: np.ndarray) -> csr_array:
    """The matrix that adds up the rows of each label. Labels count from 0."""
    return csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def centred_within(labels: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return columns - (summing(labels) @ columns / np.bincount(labels)[:, None])[labels]


@dataclass(frozen=True)
class LinearModel:
    """`blocks` count from 0. `covariates` and `terms` are samples × columns."""

    blocks: np.ndarray
    covariates: np.ndarray
    terms: np.ndarray

    @classmethod
    def of(cls, blocks: np.ndarray, covariates: np.ndarray, terms: np.ndarray) -> "LinearModel":
        """With the covariates made orthonormal, which also removes those that add nothing."""
        lengths = np.linalg.norm(covariates - covariates.mean(axis=0), axis=0)
        varies = np.ptp(covariates, axis=0) > 1e-12 * np.abs(covariates).max(axis=0)
        scaled = centred_within(blocks, covariates[:, varies]) / lengths[varies]
        axes, singular, _ = np.linalg.svd(scaled, full_matrices=False)
        return cls(blocks, axes[:, singular**2 > _ALIASED], terms - terms.mean(axis=0))

    @property
    def without_response(self) -> "LinearModel":
        return replace(self, terms=self.terms[:, :0])

    @property
    def free_samples(self) -> int:
        """The degrees of freedom that the blocks and covariates leave."""
        return len(self.blocks) - int(self.blocks.max()) - 1 - self.covariates.shape[1]

    @cached_property
    def columns(self) -> np.ndarray:
        return np.hstack([self.covariates, self.terms])

    def fit(self, values: np.ndarray, weights: np.ndarray | float = 1.0) -> Fits:
        """NaN is missing. `weights` broadcast against the values."""
        missing = np.isnan(values)
        # Genes that share their weights share one information matrix.
        weights = np.where(missing if missing.any() else np.zeros((len(values), 1)), 0.0, weights)
        sums, columns = summing(self.blocks), self.columns
        block_weights = sums @ weights
        inverse = np.divide(1, block_weights, np.zeros_like(block_weights), where=block_weights > 0)

        def centred(y: np.ndarray) -> np.ndarray:
            return y - (sums @ (weights * y) * inverse)[self.blocks]

        y = centred(np.nan_to_num(values))
        products = columns.T @ (weights * y)  # XᵀWy
        information, sizes = self._information(weights, inverse)
        inverted, estimable = _invert(information, sizes)
        coefficients = np.einsum("abg,bg->ag", inverted, products)
        residuals = y - centred(columns @ coefficients)
        terms = slice(self.covariates.shape[1], None)
        unscaled, beta = inverted[terms, terms], coefficients[terms]
        precision, _ = _invert(unscaled, np.einsum("aag->ag", unscaled))
        used = np.count_nonzero(block_weights, axis=0) + estimable.sum(axis=0)
        genes = np.zeros(values.shape[1], int)
        return Fits(
            coefficients=coefficients,
            unscaled=unscaled + genes,
            explained=np.einsum("ag,abg,bg->g", beta, precision, beta),
            term_df=estimable[terms].sum(axis=0) + genes,
            residuals=np.where(weights > 0, residuals, 0.0),
            residual_squares=np.einsum("ig,ig,ig->g", weights, residuals, residuals),
            residual_df=np.count_nonzero(weights, axis=0) - used + genes,
            information=information,
            inverse=inverted,
        )

    def _information(self, weights: np.ndarray, inverse: np.ndarray) -> tuple[np.ndarray, ...]:
        """XᵀWX with X centred within blocks, and its diagonal before that centring."""
        columns, sums = self.columns, summing(self.blocks)
        count, genes = columns.shape[1], weights.shape[1]
        totals = np.array([sums.multiply(column) @ weights for column in columns.T])
        information = np.empty((count, count, genes))
        for a, column in enumerate(columns.T):
            between = np.einsum("bkg,kg->bg", totals[a:], totals[a] * inverse)
            information[a, a:] = information[a:, a] = columns.T[a:] * column @ weights - between
        return information, columns.T**2 @ weights

    def leverages(self) -> np.ndarray:
        """The diagonal of the hat matrix, without weights."""
        axes = LinearModel.of(self.blocks, self.columns, self.terms).covariates
        return 1 / np.bincount(self.blocks)[self.blocks] + np.square(axes).sum(axis=1)


def _invert(matrices: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Generalised inverses of columns × columns × genes, and which columns are not aliased.

    By the sweep operator (Goodnight 1979). A column that the earlier ones explain gets zeros, as
    happens where a gene is missing in a whole class. `sizes` are what pivots are compared with.
    """
    swept, estimable = matrices.copy(), np.zeros(sizes.shape, bool)
    for k in range(len(swept)):
        estimable[k] = swept[k, k] > _ALIASED * sizes[k]
        inverse = np.divide(1, swept[k, k], np.zeros(sizes.shape[1]), where=estimable[k])
        row = swept[k] * inverse
        swept -= swept[k][:, None] * row
        swept[k] = swept[:, k] = row
        swept[k, k] = -inverse
    return -swept, estimable
