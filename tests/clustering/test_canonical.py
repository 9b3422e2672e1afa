import tracemalloc
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import oracles
from clusterlasso import CanonicalClustering
from clusterlasso.clustering import canonical, rounds
from clusterlasso.errors import InputError
from support import blocks

ONE_AT_A_TIME = patch.multiple(canonical, merges_per_jump=lambda _: 10**6, PAST_THE_CUT=10**6)


@st.composite
def designs(draw, most=22):
    """p < n and p > n, with copies, flipped copies and sums of other columns."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, p = draw(st.integers(5, 40)), draw(st.integers(2, most))
    X = rng.normal(size=(n, p))[:, rng.integers(0, p // 2 + 1, p) % p]
    X += draw(st.sampled_from([0.1, 0.5, 2.0])) * rng.normal(size=(n, p))
    for kind in draw(st.lists(st.sampled_from(["copy", "flip", "sum"]), max_size=3)):
        a, b, c = rng.choice(p, 3, replace=p < 3)
        X[:, a] = {"copy": X[:, b], "flip": 7 - 2 * X[:, b], "sum": X[:, b] + X[:, c] / 3}[kind]
    return X


def test_riboflavin_matches_the_reference(riboflavin, reference):
    found = CanonicalClustering().fit(riboflavin[0])
    expected = reference("clusters").set_index("feature").cluster[found.feature_names_in_]
    assert oracles.as_sets(found.labels_) == oracles.as_sets(expected.to_numpy())
    np.testing.assert_allclose(found.rho_path_, reference("rho_path").rho_max, rtol=0, atol=1e-9)
    assert found.tau_ == pytest.approx(0.967291108107, abs=1e-9)
    assert np.array_equal(CanonicalClustering(found.tau_).fit(riboflavin[0]).labels_, found.labels_)


@given(
    designs(),
    st.sampled_from(["auto", 0.3, 0.6, 0.8, 0.95, 0.999]),
    st.sampled_from([1, 2, 999]),
    st.sampled_from([0, 10]),
)
def test_equals_the_textbook_algorithm(X, tau, patience, tall):
    """A small patience, and small tiles, force the rounds that large inputs take."""
    with (
        patch.multiple(
            canonical,
            merges_per_jump=lambda _: patience,
            PAST_THE_CUT=patience,
            GRAM_FEATURES_PER_SAMPLE=tall,
        ),
        patch.multiple(rounds, STRIP=5, TILE=7),
    ):
        found = CanonicalClustering(tau).fit(X)
    path = oracles.greedy_path(X)
    clusters, rho = oracles.textbook_partition(path, tau)
    assert oracles.as_sets(found.labels_) == clusters
    np.testing.assert_allclose(
        found.rho_path_, [r for _, r in path][: len(found.rho_path_)], atol=1e-9
    )
    assert found.tau_ == pytest.approx(rho if tau == "auto" else tau, abs=1e-9)


@given(designs(most=6), st.floats(0.2, 0.99))
def test_is_the_finest_separated_partition(X, tau):
    labels, known = CanonicalClustering(tau).fit(X).labels_, {}

    def separated(partition):
        pairs = [(tuple(a), tuple(b)) for a, b in combinations(partition, 2)]
        known.update({p: oracles.canonical_correlation(X, *p) for p in pairs if p not in known})
        return all(known[pair] <= tau for pair in pairs)

    finest = max(filter(separated, oracles.all_partitions(list(range(X.shape[1])))), key=len)
    assert oracles.as_sets(labels) == set(map(frozenset, finest))


@pytest.mark.parametrize("seed", range(5))
def test_a_merge_over_the_cap_is_skipped(seed):
    X = blocks(n=25, count=4, size=6, seed=seed)[0]
    expected, _ = oracles.textbook_partition(oracles.greedy_path(X, max_size=4), 0.6)
    assert oracles.as_sets(CanonicalClustering(0.6, max_size=4).fit(X).labels_) == expected


def test_rounds_and_single_merges_agree_on_many_blocks():
    X, _, labels = blocks(n=120, count=300, size=6, spread=0.3)
    with threadpool_limits(2):
        jumped = CanonicalClustering().fit(X)
    with ONE_AT_A_TIME, threadpool_limits(1):
        stepped = CanonicalClustering().fit(X)
    assert np.array_equal(jumped.labels_, labels)
    np.testing.assert_allclose(
        jumped.rho_path_, stepped.rho_path_[: len(jumped.rho_path_)], atol=1e-12
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_path_that_is_proved_no_better_is_not_followed(seed):
    """Sparse factors, or with odd seeds large modules, which make a dip after a long rise."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(12, 600)) * (rng.random((12, 600)) < 0.15)
    if seed % 2:
        loadings = (
            (np.arange(600) // 150 == np.arange(12)[:, None])
            * np.linspace(3, 1, 600)
            * (np.arange(600) < 300)
        )
    X = rng.normal(size=(500, 12)) @ loadings + rng.normal(size=(500, 600))
    X[:, 20], X[:, 21] = X[:, 22] + X[:, 23], X[:, 24]
    found = CanonicalClustering().fit(X)
    with ONE_AT_A_TIME:
        followed = CanonicalClustering().fit(X)
    assert np.array_equal(found.labels_, followed.labels_)
    assert len(found.rho_path_) == 600 - found.n_clusters_ + 101 < len(followed.rho_path_)
    np.testing.assert_allclose(
        found.rho_path_, followed.rho_path_[: len(found.rho_path_)], atol=1e-11
    )


def test_float64_decides_between_pairs_that_float32_cannot_tell_apart():
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(np.column_stack([np.ones(30), rng.normal(size=(30, 4))]))[0][:, 1:]
    pairs = [
        (Q[:, k], r * Q[:, k] + (1 - r * r) ** 0.5 * Q[:, k + 1])
        for k, r in ((0, 0.9 - 1e-9), (2, 0.9 + 1e-9))
    ]
    X = np.column_stack([column for pair in pairs for column in pair])
    assert CanonicalClustering(0.9).fit(X).labels_.tolist() == [0, 1, 2, 2]


def test_no_pair_matrix_is_made():
    X = np.random.default_rng(0).normal(size=(20, 12_000))
    CanonicalClustering().fit(X[:, :50])
    tracemalloc.start()
    CanonicalClustering().fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12_000**2 / 2


def test_constant_columns_stand_alone():
    X = blocks(count=3, size=2)[0]
    X = np.column_stack([np.full(len(X), 0.1), X, np.zeros(len(X))])
    assert CanonicalClustering(0.7).fit(X).labels_.tolist() == [0, 1, 1, 2, 2, 3, 3, 4]


@pytest.mark.parametrize("settings", [{"tau": 1.5}, {"tau": "best"}, {"max_size": 0}])
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        CanonicalClustering(**settings).fit(blocks()[0])
