"""Cross-validated fits as scikit-learn estimators."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from clusterlasso.errors import InputError
from clusterlasso.matching.samples import warn_of_order
from clusterlasso.numerics.threads import workers
from clusterlasso.solver.designs import Method
from clusterlasso.solver.functions import checked_labels, cross_validate
from clusterlasso.solver.path import DEFAULT_TOL
from clusterlasso.statistics.covariates import (
    as_fitted,
    covariate_array,
    covariate_names,
    places_of,
)
from clusterlasso.statistics.families.multinomial import probabilities
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.problem import Problem, as_columns
from clusterlasso.statistics.survival import concordance, survival_at


class CrossValidated(BaseEstimator):
    # With scikit-learn's metadata routing, these arrive unasked.
    __metadata_request__fit: ClassVar = {"covariates": True, "groups": True}
    __metadata_request__score: ClassVar = {"covariates": True}
    __metadata_request__predict: ClassVar = {"covariates": True}
    # For estimators that were pickled without them.
    covariate_columns: Any = None
    _covariate_names: list[str] | None = None

    def __init__(
        self,
        method: str = "crl",
        labels: Any = None,
        *,
        lambdas: Any = None,
        folds: Any = 10,
        choice: str = "min",
        align_signs: bool = True,
        l1_ratio: float | None = None,
        tol: float = DEFAULT_TOL,
        random_state: int | None = 1,
        covariate_columns: Any = None,
    ) -> None:
        self.method = method
        self.labels = labels
        self.lambdas = lambdas
        self.folds = folds
        self.choice = choice
        self.align_signs = align_signs
        self.l1_ratio = l1_ratio
        self.tol = tol
        self.random_state = random_state
        self.covariate_columns = covariate_columns

    @workers()
    def _fit(self, X: np.ndarray, y: np.ndarray, family: str, covariates: Any, groups: Any) -> Self:
        if self.choice not in ("min", "1se"):
            raise InputError(f"choice must be 'min' or '1se', not {self.choice!r}.")
        (features, covariates), labels, p = (
            self._features_and_covariates(X, covariates),
            self.labels,
            X.shape[1],
        )
        if len(features) < p:
            X = X[:, features]
            if np.size(labels) == p:
                labels = np.asarray(labels)[features]
        problem = Problem.of(X, y, covariates, family)
        labels = checked_labels(problem, Method(self.method), labels)
        folds = min(self.folds, len(y)) if isinstance(self.folds, int) else self.folds
        self.cv_ = cross_validate(
            problem.matrix,
            y,
            self.method,
            labels,
            self.lambdas,
            folds,
            self.tol,
            seed=self.random_state,
            groups=groups,
            covariates=covariates,
            family=family,
            align_signs=self.align_signs,
            l1_ratio=self.l1_ratio,
        )
        path = self.cv_.path
        self._out_of_fold = path.fitted
        index = self.cv_.best if self.choice == "min" else self.cv_.best_1se
        self.labels_ = np.full(p, -1)
        self.labels_[features] = np.arange(len(features)) if labels is None else labels
        self.lambda_, self.intercept_ = float(path.lambdas[index]), path.intercept[index]
        self.covariate_coef_ = path.covariate_coef[index].T
        self.coef_ = np.zeros((*self.intercept_.shape, p))
        self.support_ = np.zeros(p, bool)
        self.coef_[..., features[path.features]] = path.feature_coef[index].T
        self.support_[features[path.features]] = path.selected[index]
        return self

    def _features_and_covariates(
        self, X: np.ndarray, covariates: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """The columns of X that are features, and all covariates. Notes the names of those
        given."""
        places, self._covariate_names = self._covariate_places(), covariate_names(covariates)
        given = covariate_array(covariates, len(X))
        return np.setdiff1d(np.arange(X.shape[1]), places), np.hstack([X[:, places], given])

    def _linear_predictor(self, X: Any, covariates: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        covariate_places = self._covariate_places()
        count = self.covariate_coef_.shape[-1] - len(covariate_places)
        given = np.hstack(
            [X[:, covariate_places], as_fitted(covariates, len(X), count, self._covariate_names)]
        )
        return self.intercept_ + X @ self.coef_.T + given @ self.covariate_coef_.T

    def _covariate_places(self) -> np.ndarray:
        names = getattr(self, "feature_names_in_", None)
        return places_of(self.covariate_columns, names, self.n_features_in_)


class ClusterLassoCV(RegressorMixin, CrossValidated):
    """Cluster the features and select whole clusters, with λ chosen by cross-validation.

    The arguments are those of `cross_validate`. `choice` is "min" for the λ of least error, or
    "1se" for the largest within one standard error of it. `covariate_columns` are names or indices
    of columns of X that are covariates; they have no cluster, and come first in `covariate_coef_`.

    Attributes:
        coef_, intercept_, covariate_coef_: on the scale of the input.
        support_: (p,) true for the members of selected clusters.
        labels_: (p,) the clusters.
        lambda_: the chosen λ.
        cv_: the result of `cross_validate`.

    With `method="mixture"` all features have a coefficient, `lambda_` is NaN, and
    `cv_.heritability` is the share of variance that they explain.
    """

    def fit(self, X: Any, y: Any, covariates: Any = None, groups: Any = None) -> Self:
        warn_of_order(X, y=y, covariates=covariates, groups=groups)
        X, y = validate_data(self, X, y, y_numeric=True, ensure_min_samples=3)
        return self._fit(X, y, "gaussian", covariates, groups)

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        return self._linear_predictor(X, covariates)

    def score(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None) -> float:
        """R²."""
        return float(r2_score(y, self.predict(X, covariates), sample_weight=sample_weight))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # On a few independent features the automatic rule merges unrelated ones.
        tags.regressor_tags.poor_score = self.method == "crl"
        return tags


class ClusterLassoClassifierCV(ClassifierMixin, CrossValidated):
    """`ClusterLassoCV` for classes.

    With two, the coefficients are log odds of `classes_[1]`. With more, they have a row for each.
    """

    __metadata_request__predict_proba: ClassVar = {"covariates": True}
    __metadata_request__decision_function: ClassVar = {"covariates": True}

    def fit(self, X: Any, y: Any, covariates: Any = None, groups: Any = None) -> Self:
        warn_of_order(X, y=y, covariates=covariates, groups=groups)
        X, y = validate_data(self, X, y, ensure_min_samples=3)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("y has only one class, so there is nothing to predict.")
        family = "binomial" if len(self.classes_) == 2 else "multinomial"
        return self._fit(X, codes, family, covariates, groups)

    def decision_function(self, X: Any, covariates: Any = None) -> np.ndarray:
        return self._linear_predictor(X, covariates)

    def predict_proba(self, X: Any, covariates: Any = None) -> np.ndarray:
        log_odds = self._linear_predictor(X, covariates)
        if log_odds.ndim == 2:
            return probabilities(log_odds)
        return expit(np.column_stack([-log_odds, log_odds]))

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        best = self.predict_proba(X, covariates).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None) -> float:
        """The share of samples in their right class."""
        return float(accuracy_score(y, self.predict(X, covariates), sample_weight=sample_weight))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.method == "crl"
        return tags


class ClusterLassoSurvivalCV(CrossValidated):
    """`ClusterLassoCV` for Cox's model. The coefficients are logarithms of hazard ratios.

    y has the columns time, event (1, or 0 if censored) and optionally stratum.
    """

    def fit(self, X: Any, y: Any, covariates: Any = None, groups: Any = None) -> Self:
        warn_of_order(X, y=y, covariates=covariates, groups=groups)
        values, y = validate_data(self, X, ensure_min_samples=3), as_columns(y)
        self._fit(values, y, "cox", covariates, groups)
        self._y = FAMILIES["cox"].encode(y)[0]
        out_of_fold = self._out_of_fold
        self._fitted = self._linear_predictor(X, covariates) if out_of_fold is None else out_of_fold
        self.strata_ = np.unique(y[:, 2]) if y.shape[1] == 3 else None
        return self

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        """The hazard, relative to that of the average training sample."""
        return np.exp(self._linear_predictor(X, covariates) - self._fitted.mean())

    def predict_survival(
        self, X: Any, times: Any, covariates: Any = None, strata: Any = None
    ) -> np.ndarray:
        """Samples × times. NaN beyond the last time of the training data."""
        risks = self._linear_predictor(X, covariates)
        codes = np.zeros(len(risks))
        if self.strata_ is not None:
            if np.shape(strata) != risks.shape or not np.isin(strata, self.strata_).all():
                raise InputError("strata must give each sample one of the training data's.")
            codes = np.searchsorted(self.strata_, strata)
        return survival_at(self._y, self._fitted, risks, codes, np.atleast_1d(times).astype(float))

    def score(self, X: Any, y: Any, covariates: Any = None) -> float:
        """Harrell's concordance."""
        risks = self._linear_predictor(X, covariates)
        coded = FAMILIES["cox"].encode(as_columns(y))[0]
        return float(concordance(coded, risks[None], np.zeros(len(risks), int))[0])
