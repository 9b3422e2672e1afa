"""Signatures as scikit-learn estimators."""

from typing import Any, Self

import numpy as np

from clusterlasso.analyses.signature.analysis import fit_signature
from clusterlasso.api.estimators import (
    ClusterLassoClassifierCV,
    ClusterLassoCV,
    ClusterLassoSurvivalCV,
    CrossValidated,
)
from clusterlasso.errors import InputError
from clusterlasso.matching.samples import numbered_groups
from clusterlasso.solver.functions import fold_of_samples
from clusterlasso.statistics.problem import Problem


class _Signature(CrossValidated):
    method = "signature"

    def __init__(
        self,
        size: int = 10,
        *,
        folds: Any = 10,
        random_state: int | None = 1,
        covariate_columns: Any = None,
    ) -> None:
        self.size = size
        self.folds = folds
        self.random_state = random_state
        self.covariate_columns = covariate_columns

    def _fit(self, X: np.ndarray, y: np.ndarray, family: str, covariates: Any, groups: Any) -> Self:
        if not isinstance(self.size, int | np.integer) or self.size < 1:
            raise InputError(f"size must be a whole number from 1 on, not {self.size!r}.")
        features, covariates = self._features_and_covariates(X, covariates)
        problem = Problem.of(X[:, features], y, covariates, family)
        count = min(self.folds, len(y)) if isinstance(self.folds, int) else self.folds
        folds = fold_of_samples(problem, count, self.random_state, groups)
        found = fit_signature(problem, folds, numbered_groups(groups, len(y)), int(self.size))
        self.panel_, self.performance_ = features[found.features], found.measured
        self.stand_ins_ = [features[np.array(others, int)] for others in found.stand_ins]
        self.intercept_, self.covariate_coef_ = found.intercept[0], found.covariate_coef[0].T
        self.coef_ = np.zeros((*self.intercept_.shape, X.shape[1]))
        self.coef_[..., self.panel_] = found.coef[0].T
        self.support_, self._out_of_fold = np.isin(range(X.shape[1]), self.panel_), found.fitted
        return self


class SignatureCV(_Signature, ClusterLassoCV):
    """A panel of at most `size` features that predicts a quantity, by nested cross-validation.

    The other arguments, and the methods, are those of `ClusterLassoCV`.

    Attributes:
        coef_, intercept_, covariate_coef_: on the scale of the input.
        support_: (p,) true for the panel.
        panel_: its columns, the most important first.
        stand_ins_: for each of those, the columns that can take its place.
        performance_: on held-out samples, as `metric` and `value`, with the 95% interval `low` to
            `high`.
    """


class SignatureClassifierCV(_Signature, ClusterLassoClassifierCV):
    """`SignatureCV` for classes."""


class SignatureSurvivalCV(_Signature, ClusterLassoSurvivalCV):
    """`SignatureCV` for survival. y is as for `ClusterLassoSurvivalCV`."""
