"""Canonical-correlation clustering as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised


class CanonicalClustering(BaseEstimator):
    """Cluster the columns of X by Algorithm 1 of Bühlmann et al. (2013).

    Args:
        tau: stop once no two clusters have a canonical correlation above this. "auto" takes the
            partition whose largest correlation is smallest.
        max_size: skip merges that would give a larger cluster. None is the exact algorithm.

    Attributes:
        labels_: (p,) clusters, numbered from 0 in order of first appearance.
        n_clusters_: their number.
        tau_: the threshold that was given or found.
        rho_path_: the largest correlation between clusters after 0, 1, ... merges. It may end
            100 merges past the best partition.
    """

    def __init__(self, tau: float | str = "auto", max_size: int | None = None) -> None:
        self.tau = tau
        self.max_size = max_size

    @workers()
    def fit(self, X: Any, y: Any = None) -> Self:
        X = validate_data(self, X, ensure_min_samples=2)
        found = cluster_canonical(standardised(X), self.tau, self.max_size)
        self.labels_, self.tau_, self.rho_path_ = found.labels, found.tau, found.path
        self.n_clusters_ = int(np.max(found.labels)) + 1
        return self
