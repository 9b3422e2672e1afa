"""Why genotypes are clustered at τ = 0.99: the clusters and their CV errors on the mouse data."""

import numpy as np

import common
from clusterlasso import cross_validate
from clusterlasso.analyses.cluster_lasso.diagnostics import tightness
from clusterlasso.numerics.partition import Partition, renumber
from clusterlasso.numerics.views import standardised
from speed import genotype_labels

if __name__ == "__main__":
    X, y, sites = common.mouse()
    matrix, folds, rows = standardised(X), np.arange(len(X)) % 10, []
    for tau in (0.8, 0.9, 0.95, 0.98, 0.99, 0.995):
        labels = renumber(genotype_labels(X, sites.to_numpy(), tau))
        clusters = Partition.from_labels(labels)
        sizes = clusters.sizes
        row = {
            "τ": tau,
            "clusters": len(sizes),
            "SNPs in clusters of 45 or more": np.mean(sizes[labels] >= 45),
        }
        several = np.flatnonzero(sizes > 1).tolist()
        row["tightness"] = np.mean([tightness(matrix.take(clusters[g])) for g in several])
        for method in ("crl", "cgl"):
            row[f"{method.upper()} error"] = cross_validate(
                X, y, method, labels, folds=folds
            ).error.min()
        rows.append(row)
    common.show("thresholds", rows)
