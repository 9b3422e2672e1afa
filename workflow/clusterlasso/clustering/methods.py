"""A clustering by its settings: of all features at once, or window by window."""

import numpy as np

from clusterlasso.clustering.canonical import GRAM_FEATURES_PER_SAMPLE, cluster_canonical
from clusterlasso.clustering.cuts import height_of, heights, labels_of, merges_to
from clusterlasso.clustering.options import ClusteringOptions
from clusterlasso.clustering.view import View
from clusterlasso.clustering.windows import cluster_windows
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import renumber
from clusterlasso.numerics.twins import twin_labels, twin_probes
from clusterlasso.records.dataset import Clustering, Tree

_CANCOR_BYTES_PER_CELL = 40  # allowed for its copies of the data, in both precisions


def canonical_clustering(view: View, options: ClusteringOptions) -> Clustering:
    n, p = view.at_once(options.window)
    gram_bytes = 4 * p * p if p <= GRAM_FEATURES_PER_SAMPLE * n else 0
    size = _CANCOR_BYTES_PER_CELL * n * p + gram_bytes
    view.require(size, f"The clustering {options.name!r}", p)
    if not options.window:
        return _canonical(view.read(np.arange(p)), options)
    labels = cluster_windows(
        view.read,
        view.windows(options.window),
        lambda matrix: _canonical(matrix, options).labels,
        options.part,
        options.parts,
        view.read_for_borders,
    )
    return labelled(labels, options)


def cut_tree(tree: Tree, options: ClusteringOptions, genotypes: bool) -> Clustering:
    height = height_of(tree, options.cut, genotypes) if options.cut else options.height
    if options.window and height is None:  # each window has a largest gap of its own
        return labelled(_cut_each_window(tree, options), options)
    merges, path = merges_to(tree, height, options.clusters), heights(tree)
    found = labelled(labels_of(tree, merges, options.max_size), options)
    if options.window:
        found.threshold = height
    else:
        found.threshold, found.path, found.cut = (
            float(path[merges - 1]) if merges else 0.0,
            path,
            merges,
        )
    return found


def of_groups(groups: list[str], options: ClusteringOptions) -> Clustering:
    """A feature whose group is "" stands alone."""
    keys = [f"group {name}" if name else str(j) for j, name in enumerate(groups)]
    found = labelled(renumber(np.array(keys)), options)
    found.names = np.array(groups, object)[np.unique(found.labels, return_index=True)[1]]
    return found


def labelled(labels: np.ndarray, options: ClusteringOptions) -> Clustering:
    """A clustering without a path of merges."""
    threshold = options.height if options.tau == "auto" else options.tau
    return Clustering(name=options.name, method=options.method, labels=labels, threshold=threshold)


def _cut_each_window(tree: Tree, options: ClusteringOptions) -> np.ndarray:
    labels, starts = np.empty(len(tree.order), int), np.flatnonzero(np.isinf(tree.gaps))
    for start, gaps in zip(starts, np.split(tree.gaps, starts[1:]), strict=True):
        one = Tree(order=np.arange(len(gaps)), gaps=gaps, freedom=tree.freedom)
        members = tree.order[start : start + len(gaps)]
        labels[members] = start + labels_of(one, merges_to(one), options.max_size)
    return labels


def _canonical(matrix: Standardised, options: ClusteringOptions) -> Clustering:
    canonical = cluster_canonical(matrix, options.tau, options.max_size)
    found = labelled(canonical.labels, options)
    found.threshold, found.path, found.cut = canonical.tau, canonical.path, canonical.cut
    if options.max_size:  # it may have parted identical features, which then join the first
        twins = twin_labels(twin_probes(matrix.n) @ matrix.take(np.arange(matrix.p)).T / matrix.n)
        found.labels = renumber(found.labels[np.unique(twins, return_index=True)[1]][twins])
    return found
