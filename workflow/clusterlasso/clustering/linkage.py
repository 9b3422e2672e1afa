"""Average-linkage clustering on 1 − |r|."""

from collections.abc import Sequence

import numpy as np

from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.threads import workers
from clusterlasso.records.dataset import Tree

_STRIP = 512  # rows of the correlation matrix that are held at a time


@workers()
def average_linkage(matrix: Standardised, freedom: int = 0) -> Tree:
    """UPGMA, by SciPy: two clusters' distance is the mean of their members'. Needs 8·p² bytes."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    p = matrix.p
    if p < 2:
        return Tree(order=np.arange(p), gaps=np.full(p, np.inf), freedom=freedom)
    distances, end = np.empty(p * (p - 1) // 2), 0
    for start in range(0, p, _STRIP):
        strip = matrix.correlations(slice(start, start + _STRIP), slice(start, None))
        for k, row in enumerate(np.abs(strip, out=strip), 1):
            start_of_row, end = end, end + len(row) - k
            np.subtract(1, row[k:], out=distances[start_of_row:end])
    np.maximum(distances, 0, out=distances)
    merges = linkage(distances, "average")
    sizes = [1] * p + merges[:, 3].astype(int).tolist()
    starts, gaps = [0] * len(sizes), np.full(p, np.inf)
    for node in range(len(sizes) - 1, p - 1, -1):  # from the root down
        left, right, height, _ = merges[node - p].tolist()
        starts[int(left)], starts[int(right)] = starts[node], starts[node] + sizes[int(left)]
        gaps[starts[int(right)]] = height
    return Tree(order=leaves_list(merges).astype(int), gaps=gaps, freedom=freedom)


def side_by_side(trees: Sequence[Tree]) -> Tree:
    return Tree(
        order=np.concatenate([np.empty(0, int), *(tree.order for tree in trees)]),
        gaps=np.concatenate([np.empty(0), *(tree.gaps for tree in trees)]),
        freedom=max((tree.freedom for tree in trees), default=0),
    )
