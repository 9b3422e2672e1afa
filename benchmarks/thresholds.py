"""Why genotypes are clustered at τ = 0.99: the clusters and their CV errors on the mouse data."""

import numpy as np

import common
from clusterlasso import cross_validate
from speed import genotype_labels


def tightness(X: np.ndarray, labels: np.ndarray) -> float:
    """The mean |r| between the members of a cluster, averaged over those of two or more."""
    means = []
    for cluster in np.flatnonzero(np.bincount(labels) > 1):
        r = np.corrcoef(X[:, labels == cluster].T)
        means.append(abs(r[np.triu_indices_from(r, 1)]).mean())
    return float(np.mean(means))


if __name__ == "__main__":
    X, y, sites = common.mouse()
    folds, rows = np.arange(len(X)) % 10, []
    for tau in (0.8, 0.9, 0.95, 0.98, 0.99, 0.995):
        labels = np.unique(genotype_labels(X, sites.to_numpy(), tau), return_inverse=True)[1]
        sizes = np.bincount(labels)
        row = {"tau": tau, "clusters": len(sizes), "in 45 or more": np.mean(sizes[labels] >= 45)}
        row["tightness"] = tightness(X, labels)
        for method in ("crl", "cgl"):
            row[method] = cross_validate(X, y, method, labels, folds=folds).error.min()
        rows.append(row)
    common.show("thresholds", rows)
