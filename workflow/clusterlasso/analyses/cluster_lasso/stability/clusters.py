"""The clusters that stability selection picks from."""

import numpy as np

from clusterlasso.clustering.cuts import cut_at, height_of
from clusterlasso.records.dataset import Tree

_LEAST_HEIGHT, _MOST_MEMBERS = 0.3, 50


def stability_clusters(tree: Tree, genotypes: bool) -> np.ndarray:
    """Coarse enough that near-copies share their votes, and small enough to follow up."""
    return cut_at(tree, max(_LEAST_HEIGHT, height_of(tree, "tight", genotypes)), _MOST_MEMBERS)
