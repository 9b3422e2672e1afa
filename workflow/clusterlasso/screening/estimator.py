"""Findings and the ranking as a scikit-learn selector."""

from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from clusterlasso.errors import InputError
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.partition import renumber
from clusterlasso.numerics.threads import workers
from clusterlasso.records.screen import Finding
from clusterlasso.screening.adjusted import Adjusted
from clusterlasso.screening.background import Background
from clusterlasso.screening.findings import find
from clusterlasso.screening.posterior import sample_posterior


class ClusterScreen(SelectorMixin, BaseEstimator):
    """Find the small sets of features that hold an effect, and rank all features.

    y is quantitative or has two classes. The result is the same on every run.

    Args:
        k: how many features `transform` keeps. A tie at the k-th place is kept whole.
        fdr: the expected share of false findings.

    Attributes:
        findings_: best first. Each has `features` (column indices, the lead first), `probability`,
            its members' `inclusion`, `variance_explained`, and the lead's `effect` with the 95%
            interval `low` to `high`.
        inclusion_: (p,) each feature's probability of having an effect.
        scores_: (p,) shares of the variance of y; higher is better. Identical features tie.
        background_share_: the share of relatives, batches, groups and many small effects.
    """

    __metadata_request__fit: ClassVar = {"covariates": True, "groups": True}
    fdr = 0.1  # for estimators that were pickled without it

    def __init__(self, k: int = 20, fdr: float = 0.1) -> None:
        self.k = k
        self.fdr = fdr

    @workers()
    def fit(self, X: Any, y: Any, covariates: Any = None, groups: Any = None) -> Self:
        """`covariates` (samples × k) are adjusted for. `groups` has one id for each sample, such
        as its family or patient."""
        if not isinstance(self.k, int | np.integer) or self.k < 1:
            raise InputError(f"k must be a whole number of at least 1, not {self.k!r}.")
        if not isinstance(self.fdr, Real) or not 0 < float(self.fdr) < 1:
            raise InputError(f"fdr must be between 0 and 1, not {self.fdr!r}.")
        X, y = validate_data(self, X, y, ensure_min_samples=3)
        data = Adjusted.of(Problem.of(X, y, covariates))
        posterior = sample_posterior(data, Background.of(data, _numbered(groups, len(y))))
        self.findings_: list[Finding] = find(data, posterior, self.fdr)
        self.scores_: np.ndarray = posterior.scores
        self.inclusion_ = posterior.inclusion
        self.background_share_ = posterior.background_share
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.scores_ >= np.sort(self.scores_)[::-1][: self.k][-1]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _numbered(groups: Any, n: int) -> np.ndarray | None:
    if groups is None:
        return None
    ids = np.asarray(groups)
    if ids.shape != (n,) or any(own is None or own != own for own in ids.tolist()):
        raise InputError(f"groups must have one id for each of the {n} samples, with none missing.")
    return renumber(ids.astype(str))
