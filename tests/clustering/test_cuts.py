import numpy as np
import pytest
from scipy.stats import pearsonr

import oracles
from clusterlasso.clustering.cuts import critical_correlation, cut_at, height_of
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.numerics.views import standardised
from support import blocks


def cut(X, name, genotypes=False):
    tree = average_linkage(standardised(X), len(X) - 1)
    return cut_at(tree, height_of(tree, name, genotypes))


@pytest.mark.parametrize("spread", [0.1, 0.5, 1.0])
def test_the_loose_cut_finds_blocks_of_any_tightness(spread):
    X, _, labels = blocks(n=400, count=20, size=6, spread=spread)
    assert oracles.as_sets(cut(X, "loose")) == oracles.as_sets(labels)


def test_unrelated_features_of_few_samples_stay_alone():
    X = np.random.default_rng(0).normal(size=(12, 500))
    assert cut(X, "loose").max() >= 470


def test_the_critical_correlation_has_pearsons_p_value():
    x, y = np.random.default_rng(0).normal(size=(2, 15))
    test = pearsonr(x, y)
    assert critical_correlation(14, test.pvalue) == pytest.approx(abs(test.statistic))


def test_a_cap_never_parts_identical_features():
    X = blocks(count=2, size=40)[0]
    X[:, :25] = X[:, :1]
    labels = cut_at(average_linkage(standardised(X)), 0.5, max_size=10)
    assert len({*labels[:25]}) == 1 and np.bincount(labels[40:]).max() <= 10
