import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

import oracles
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.clustering.cuts import cut_at, labels_of, merges_to
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.clustering.windows import Windows, cluster_windows
from clusterlasso.numerics.views import standardised
from support import blocks


def test_the_gap_rule_fails_on_riboflavin_as_the_paper_says(riboflavin):
    tree = average_linkage(standardised(riboflavin[0]))
    sizes = np.bincount(labels_of(tree, merges_to(tree)))
    assert (len(sizes), sizes.max()) == (7, 906)


@pytest.mark.parametrize(
    ("cut", "theirs"), [({"height": 0.13}, (0.13, "distance")), ({"clusters": 5}, (5, "maxclust"))]
)
def test_cuts_match_scipy(cut, theirs):
    X = blocks()[0] * np.resize([1, -1, 1], 48)
    tree = average_linkage(standardised(X))
    merges = linkage(X.T, "average", lambda a, b: 1 - abs(np.corrcoef(a, b)[0, 1]))
    expected = oracles.as_sets(fcluster(merges, *theirs))
    assert oracles.as_sets(labels_of(tree, merges_to(tree, **cut))) == expected


def test_a_cap_splits_large_branches():
    X, _, labels = blocks()
    tree = average_linkage(standardised(X))
    assert np.array_equal(cut_at(tree, 1, max_size=7), labels)


def windowed(X, windows, **part):
    return cluster_windows(
        lambda j: standardised(X[:, j]), windows, lambda m: cluster_canonical(m, 0.9).labels, **part
    )


def test_borders_avoid_tight_blocks_and_parts_add_up():
    X, _, labels = blocks(n=200, count=40, size=7, spread=0.1)
    shuffle = np.random.default_rng(0).permutation(280)
    X, labels = X[:, shuffle], labels[shuffle]
    windows = Windows.along(np.ones(280), shuffle + 1, 48)
    assert any(border % 7 for border in windows.borders)
    whole = windowed(X, windows)
    assert oracles.as_sets(whole) == oracles.as_sets(labels)
    assert np.array_equal(
        whole, np.max([windowed(X, windows, part=k, parts=8) for k in range(8)], 0)
    )


def test_clusters_never_span_chromosomes():
    one_block = blocks(size=4, spread=0.01)[0][:, :4]
    windows = Windows.along(np.array(list("1X1X")), np.arange(1, 5), 20)
    assert windowed(one_block, windows).tolist() == [0, 1, 0, 1]


def test_unplaced_variants_stay_behind_their_predecessor():
    windows = Windows.along(np.ones(5), np.array([0, 50, 0, 10, 0]), 20)
    assert windows.order.tolist() == [0, 3, 4, 1, 2]
