"""A checked regression problem: features, response and unpenalised covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, examples
from clusterlasso.matrix import Standardised, standardised

FAMILIES = ("auto", "gaussian", "binomial")


@dataclass(frozen=True)
class Problem:
    """`y` is 0 or 1 if `logistic`, and otherwise the response minus its mean, `offset`."""

    matrix: Standardised
    y: np.ndarray
    offset: float
    logistic: bool
    covariates: np.ndarray

    @classmethod
    def of(cls, X: Any, y: Any, covariates: Any = None, family: str = "auto") -> "Problem":
        matrix = standardised(X)
        response, logistic = _response(y, matrix.n, family)
        offset = 0.0 if logistic else float(response.mean())
        return cls(matrix, response - offset, offset, logistic, _covariates(covariates, matrix.n))

    def unpenalised_basis(self, training: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows that span the intercept and covariates, orthonormal over `training` (divisor n).

        Also the map from coefficients of those rows to the intercept and the covariates'
        coefficients. Collinear covariates share theirs.
        """
        n, count = self.covariates.shape
        if count == 0:
            return np.ones((1, n)), np.ones((1, 1))
        seen = self.covariates[training]
        mean = seen.mean(axis=0)
        scale = np.where(np.ptp(seen, axis=0) > 0, seen.std(axis=0), np.inf)
        _, singular, axes = np.linalg.svd((seen - mean) / scale, full_matrices=False)
        kept = singular > 1e-7 * np.sqrt(len(seen))
        slopes = (axes[kept] * np.sqrt(len(seen)) / singular[kept, None] / scale).T
        mapping = np.block([[1.0, -mean @ slopes], [np.zeros((count, 1)), slopes]])
        return np.vstack([np.ones(n), ((self.covariates - mean) @ slopes).T]), mapping


def _response(y: Any, n: int, family: str) -> tuple[np.ndarray, bool]:
    if family not in FAMILIES:
        raise InputError(f"family must be one of {examples(FAMILIES)}, not {family!r}.")
    values = np.asarray(y)
    if values.shape not in ((n,), (n, 1)):
        raise InputError(f"y has shape {values.shape}, but X has {n} samples in its rows.")
    values = values.ravel()
    if any(value is None or value != value for value in values.tolist()):
        raise InputError("y has missing values. Leave those samples out.")
    classes = np.unique(values)
    if len(classes) < 2:
        raise InputError("y is constant, so there is nothing to predict.")
    if len(classes) == 2 and family != "gaussian":
        return (values == classes[1]).astype(np.float64), True
    if family == "binomial":
        raise InputError(f"A binomial y needs 2 classes; it has {len(classes)}.")
    try:
        numbers = values.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"y has {len(classes)} classes ({examples(classes)}). Set one against the rest."
        ) from None
    if not np.isfinite(numbers).all():
        raise InputError("y has infinite values.")
    return numbers, False


def _covariates(covariates: Any, n: int) -> np.ndarray:
    if covariates is None:
        return np.empty((n, 0))
    try:
        values = np.asarray(covariates, np.float64)
    except (TypeError, ValueError):
        raise InputError("covariates must be numbers. Code categories as 0/1 columns.") from None
    if values.ndim not in (1, 2) or len(values) != n or not np.isfinite(values).all():
        raise InputError(f"covariates must have {n} rows of finite numbers.")
    return values if values.ndim == 2 else values[:, None]
