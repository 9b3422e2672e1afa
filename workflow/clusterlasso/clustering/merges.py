"""From a list of merges to labels."""

import numpy as np


def labels_after(pairs: np.ndarray, count: int) -> np.ndarray:
    """Each item's cluster, named by one of its items, once these pairs are joined."""
    parent = list(range(count))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for first, second in pairs.tolist():
        parent[root(second)] = root(first)
    labels = np.array(parent, dtype=np.int64)
    while not np.array_equal(labels, labels[labels]):
        labels = labels[labels]
    return labels
