"""The ranking as a scikit-learn selector."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from clusterlasso.errors import InputError
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.threads import workers
from clusterlasso.screening.ranking import rank_features


class ClusterScreen(SelectorMixin, BaseEstimator):
    """Rank features by the variance they are expected to explain, in clusters of several sizes.

    y is quantitative or has two classes. The result is the same on every run.

    Args:
        k: how many features `transform` keeps. A tie at the k-th place is kept whole.

    Attributes:
        scores_: (p,) shares of the variance of y; higher is better. Identical features tie.
    """

    def __init__(self, k: int = 20) -> None:
        self.k = k

    @workers()
    def fit(self, X: Any, y: Any, covariates: Any = None) -> Self:
        """`covariates` (samples × k) are adjusted for."""
        if not isinstance(self.k, int | np.integer) or self.k < 1:
            raise InputError(f"k must be a whole number of at least 1, not {self.k!r}.")
        X, y = validate_data(self, X, y, ensure_min_samples=3)
        self.scores_ = rank_features(Problem.of(X, y, covariates))
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.scores_ >= np.sort(self.scores_)[::-1][: self.k][-1]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
