"""A checked regression problem: features, response and unpenalised covariates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, examples
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.packed_matrix import Packed
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Response
from clusterlasso.statistics.covariates import covariate_array
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES

_COLLINEAR = 1e-7  # a direction of the scaled covariates with no more spread than this is dropped


@dataclass(frozen=True)
class Problem:
    """`y` is as its family encodes it, and predictions of it lack `offset`."""

    matrix: Standardised
    y: np.ndarray
    offset: float
    family: Family
    covariates: np.ndarray

    @classmethod
    def of(cls, X: Any, y: Any, covariates: Any = None, family: str = "auto") -> "Problem":
        matrix = standardised(X)
        values, chosen = _response(y, matrix.n, family)
        return cls(matrix, *chosen.encode(values), chosen, covariate_array(covariates, matrix.n))

    @classmethod
    def of_response(cls, features: Any, response: Response, moments: Any = ()) -> "Problem":
        """The `moments` of an earlier one spare a pass over packed genotypes."""
        rows = response.samples
        matrix = (
            Packed(features, rows, moments=moments)
            if len(moments)
            else standardised(features, rows)
        )
        return cls.of(matrix, response.y, response.design.covariates, response.family)

    @property
    def moments(self) -> np.ndarray:
        return self.matrix.moments if isinstance(self.matrix, Packed) else np.empty(0)

    @property
    def strata(self) -> np.ndarray | None:
        return self.family.strata(self.y)

    @property
    def width(self) -> int:
        return self.family.width(self.y)

    def contrasts(self) -> list["Problem"]:
        """Itself or, for several classes, each class against the rest."""
        if (rows := self.family.contrasts(self.y)) is None:
            return [self]
        return [replace(self, y=indicator, family=FAMILIES["binomial"]) for indicator in rows]

    def unpenalised_basis(self, training: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows that span the intercept and covariates, orthonormal over `training` (divisor n).

        Also the map from coefficients of those rows to the intercept and the covariates'
        coefficients. Collinear covariates share theirs.
        """
        n, count = self.covariates.shape
        if count == 0:
            return np.ones((1, n)), np.ones((1, 1))
        covariates, trained = self.covariates.copy(), self.covariates[training]
        scale = np.where(np.ptp(trained, axis=0) > 0, trained.std(axis=0), np.inf)
        baselines = self.family.baselines(self.y)
        for stratum in [] if baselines is None else np.unique(baselines[training]):
            # What is constant within a stratum has no effect, and would leave the fit undetermined.
            members = baselines == stratum
            covariates[members] -= covariates[members & training].mean(axis=0)
        trained = covariates[training]
        mean = trained.mean(axis=0)
        _, singular, axes = np.linalg.svd((trained - mean) / scale, full_matrices=False)
        kept = singular > _COLLINEAR * np.sqrt(len(trained))
        slopes = (axes[kept] * np.sqrt(len(trained)) / singular[kept, None] / scale).T
        mapping = np.block([[1.0, -mean @ slopes], [np.zeros((count, 1)), slopes]])
        return np.vstack([np.ones(n), ((covariates - mean) @ slopes).T]), mapping


def _response(y: Any, n: int, family: str) -> tuple[np.ndarray, Family]:
    if family not in (names := ["auto", *FAMILIES]):
        raise InputError(f"family must be one of {examples(names)}, not {family!r}.")
    values = as_columns(y)
    if values.ndim not in (1, 2) or len(values) != n:
        raise InputError(f"y has shape {values.shape}, but X has {n} samples in its rows.")
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if any(value is None or value != value for value in values.ravel().tolist()):
        raise InputError("y has missing values. Leave those samples out.")
    if family == "cox" or (family == "auto" and values.ndim == 2):
        return values, FAMILIES["cox"]
    if values.ndim == 2:
        raise InputError(f"y has shape {values.shape}, but only survival has several columns.")
    classes = np.unique(values)
    if len(classes) < 2:
        raise InputError("y is constant, so there is nothing to predict.")
    if family == "auto":
        if len(classes) == 2:
            family = "binomial"
        else:
            family = "gaussian" if _are_numbers(classes) else "multinomial"
    return values, FAMILIES[family]


def as_columns(y: Any) -> np.ndarray:
    """scikit-survival's records, which have the event first, become time and event."""
    values = np.asarray(y)
    if not values.dtype.names:
        return values
    names = sorted(values.dtype.names, key=lambda name: values.dtype[name].kind == "b")
    return np.column_stack([values[name] for name in names])


def _are_numbers(values: np.ndarray) -> bool:
    try:
        values.astype(np.float64)
    except (TypeError, ValueError):
        return False
    return True
