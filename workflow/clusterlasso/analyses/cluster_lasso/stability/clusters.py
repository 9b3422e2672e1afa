"""The clusters that stability selection picks from."""

from functools import partial

import numpy as np

from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.clustering.windows import ColumnSource, cluster_windows, read_window, windows_of
from clusterlasso.limits import LINKED_FEATURES
from clusterlasso.numerics.matrix import Standardised, stays_packed
from clusterlasso.numerics.partition import renumber
from clusterlasso.statistics.adjusted import Adjusted, Residualised

CLUSTER_HEIGHT, CLUSTER_SIZE = 0.3, 50  # of the average-linkage cut that gives the clusters
# Average linkage holds all distances, so it runs on this many variants at a time.
GENOTYPE_WINDOW = 500


def stability_clusters(matrix: Standardised) -> np.ndarray:
    """Coarse enough that near-copies share their votes, and small enough to follow up."""
    tree = average_linkage(matrix)
    return tree.labels(tree.merges_to(CLUSTER_HEIGHT), CLUSTER_SIZE)


def windowed_stability_clusters(features: ColumnSource, data: Adjusted | None = None) -> np.ndarray:
    """With `data`, of what its covariates leave: features that merely follow those are no cluster.
    Otherwise of all the dataset's samples."""
    windows = windows_of(features, GENOTYPE_WINDOW if features.sites else LINKED_FEATURES)
    read = Residualised(data).window if data else partial(read_window, features)
    for_borders = partial(read_window, features, subsample=True) if stays_packed(features) else None
    return renumber(
        cluster_windows(read, windows, stability_clusters, read_for_borders=for_borders)
    )
