"""Findings and the ranking as a scikit-learn selector."""

import warnings
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.posterior.contrasts import total_scores
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.fine_mapping.tables import member_table
from clusterlasso.api.annotated_data import AnnotatedStudy, feature_names, is_annotated
from clusterlasso.errors import ConvergenceWarning, InputError
from clusterlasso.matching.samples import numbered_groups, warn_of_order
from clusterlasso.numerics.threads import workers
from clusterlasso.records.screen import Finding
from clusterlasso.statistics.problem import Problem, as_columns


class ClusterScreen(SelectorMixin, BaseEstimator):
    """Find the small sets of features that hold an effect, and rank all features.

    y is as for `fit_path`: a quantity, classes, or survival. One seed gives one result.

    X may be an AnnData, dense or sparse, of normalised and logged values. y, `covariates` and
    `groups` may then name columns of its `obs`, which are read as the workflow reads a sample
    table. For survival, y names the time, the event and any strata.

    Args:
        k: how many features `transform` keeps. A tie at the k-th place is kept whole.
        fdr: the expected share of false findings.
        family: as for `fit_path`; "multinomial" makes numbers classes.
        seed: of the sampler.

    Attributes:
        findings_: best first. Each has `features` (column indices, the lead first), `probability`,
            its members' `inclusion`, `variance_explained`, and the lead's `effect` with the 95%
            interval `low` to `high`. With several classes, that is of the log odds of
            `classes_[contrast]`, and `tiers` lists those that it tells apart, from high to low.
            `credible_set` has its 95% credible set, and `error` the largest Monte Carlo standard
            error of its probabilities. That is at most 0.02, unless the limit of effort came first.
        findings_table_: the same as a data frame, like findings.tsv.
        modules_table_: for an AnnData, a data frame like modules.tsv.
        inclusion_: (p,) each feature's probability of having an effect.
        scores_: (p,) shares of the variance of y; higher is better. Identical features tie.
        background_share_: the share of relatives, batches, groups and many small effects.
    """

    __metadata_request__fit: ClassVar = {"covariates": True, "groups": True}
    fdr, family, seed = 0.1, "auto", 1  # for estimators that were pickled without them

    def __init__(self, k: int = 20, fdr: float = 0.1, family: str = "auto", seed: int = 1) -> None:
        self.k = k
        self.fdr = fdr
        self.family = family
        self.seed = seed

    @workers()
    def fit(self, X: Any, y: Any, covariates: Any = None, groups: Any = None) -> Self:
        """`covariates` (samples × k) are adjusted for. `groups` has one id for each sample, such
        as its family or patient."""
        if not isinstance(self.k, int | np.integer) or self.k < 1:
            raise InputError(f"k must be a whole number of at least 1, not {self.k!r}.")
        if not isinstance(self.fdr, Real) or not 0 < float(self.fdr) < 1:
            raise InputError(f"fdr must be between 0 and 1, not {self.fdr!r}.")
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"seed must be a whole number of at least 0, not {self.seed!r}.")
        vars(self).pop("modules_table_", None)  # of an earlier fit
        annotation, modules = dict[str, np.ndarray](), None
        if is_annotated(X):
            study = AnnotatedStudy(X, y, covariates, groups, self.family)
            self.feature_names_in_, self.n_features_in_ = study.names, len(study.names)
            problem, groups = (
                Problem.of_response(study, study.response),
                study.response.design.grouping,
            )
            classes, annotation = np.array(study.response.classes, object), study.annotation
            self.modules_table_, modules = study.modules()
            for warning in study.notes.warnings:
                warnings.warn(warning, stacklevel=3)
        else:
            if isinstance(y, str):
                raise InputError(f"y can name a column, such as {y!r}, only if X is an AnnData.")
            warn_of_order(X, y=y, covariates=covariates, groups=groups)
            if as_columns(y).shape[1:] > (1,):
                X, y = validate_data(self, X, ensure_min_samples=3), as_columns(y)
            else:
                X, y = validate_data(self, X, y, ensure_min_samples=3)
            problem, groups = (
                Problem.of(X, y, covariates, self.family),
                numbered_groups(groups, len(y)),
            )
            classes = np.unique(y)
        contrasts = sample_contrasts(problem, groups, self.seed, fdr=self.fdr)
        found = select_findings(contrasts, self.fdr)
        if warning := found.imprecision():
            warnings.warn(warning, ConvergenceWarning, stacklevel=3)
        self.findings_: list[Finding] = found.findings
        self.scores_: np.ndarray = total_scores(contrasts)
        self.inclusion_, self.background_share_ = found.inclusion, found.background_share
        if problem.width > 1:
            self.classes_ = classes
        names = self._names()
        columns = member_table(
            found, names, annotation, problem.family.name, [*map(str, classes)], modules
        )
        self.findings_table_ = pd.DataFrame(columns)
        return self

    def transform(self, X: Any) -> Any:
        """The best `k` features. An AnnData stays one, unless `set_output` asks for a table."""
        if not is_annotated(X):
            return super().transform(X)
        kept = self.get_support()
        if not np.array_equal(feature_names(X), self._names()):
            raise InputError("X has other features than it had in fit, or in another order.")
        asked = getattr(self, "_sklearn_output_config", {})
        is_table = asked.get("transform", get_config()["transform_output"]) != "default"
        return X[:, kept].to_df() if is_table else X[:, kept]

    def _names(self) -> np.ndarray:
        unnamed = np.array([f"x{j}" for j in range(len(self.scores_))], dtype="O")
        return getattr(self, "feature_names_in_", unnamed)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.scores_ >= np.sort(self.scores_)[::-1][: self.k][-1]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
