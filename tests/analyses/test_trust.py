import numpy as np
import pytest
from scipy.linalg import orth

import oracles
from clusterlasso import ClusterScreen, cross_validate
from clusterlasso.analyses.cluster_lasso.comparison import coarsest_near_best
from clusterlasso.analyses.cluster_lasso.diagnostics import diagnose
from clusterlasso.analyses.cluster_lasso.stability.subsampling import (
    complementary_halves,
    select_stably,
)
from clusterlasso.analyses.simulation.illustrations import draw_illustration
from clusterlasso.analyses.verdict import permutations
from clusterlasso.analyses.verdict.models import prediction_verdict
from clusterlasso.analyses.verdict.permutations import permutation_p_value
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.partition import Partition
from clusterlasso.numerics.views import standardised
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from support import blocks


def short_list(X, y, labels, seed=0):
    problem = Problem.of(X, y)
    stable = select_stably(
        problem, Adjusted.of(problem), labels, None, 1.0, np.random.default_rng(seed)
    )
    return np.flatnonzero(stable.short_list(ClusterScreen().fit(X, y).scores_, len(y))).tolist()


def verdict(X, y, groups=None, covariates=None):
    cv = cross_validate(X, y, groups=groups, covariates=covariates, folds=5, stop_early=True)
    data = Adjusted.of(Problem.of(X, y, covariates))
    p_value = permutation_p_value(data.matrix, data.y, data.basis, groups, np.random.default_rng(0))
    losses = ((y - predicted) ** 2 for predicted in (cv.predictions, cv.null_predictions))
    return prediction_verdict(*losses, cv.folds, groups, X.shape[1], p_value).signal


def test_the_short_list_holds_the_true_clusters_and_little_noise():
    X, y, labels = blocks(n=80, count=100)
    assert short_list(X, y, labels) == [0, 1]
    noise = np.random.default_rng(1).normal(size=(10, 80))
    assert np.mean([len(short_list(X, null_y, labels, k)) for k, null_y in enumerate(noise)]) <= 1


def test_stable_stand_ins_stay_off_the_short_list():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 200))
    X[:, 1] += X[:, 0]  # its cluster mate dilutes the true feature,
    X[:, 2] += 0.7 * X[:, 0]  # so this neighbour makes up for it in every half
    y, labels = X[:, 0] + 0.5 * rng.normal(size=2000), np.r_[0, 0:199]
    problem = Problem.of(X, y)
    assert select_stably(problem, Adjusted.of(problem), labels, None, 1.0, rng).frequency[1] == 1
    assert short_list(X, y, labels) == [0]


def test_halves_are_complementary_stratified_and_keep_groups():
    X, groups = blocks()[0], np.arange(60) // 3
    halves = complementary_halves(Problem.of(X, groups < 6), groups, np.random.default_rng(0))
    assert (halves[::2] == ~halves[1::2]).all()
    assert (halves[:, ::3].repeat(3, 1) == halves).all()
    assert set(halves[:, groups < 6].sum(1)) == {9}
    assert len({half.tobytes() for half in halves}) > 90


def test_too_few_samples_give_no_short_list():
    with pytest.raises(IllPosedError, match="too few"):
        short_list(*blocks(n=8))


def test_the_verdict_sees_a_signal_and_rarely_a_permuted_one():
    X, y, _ = blocks(count=50)
    assert verdict(X, y)
    rng = np.random.default_rng(0)
    assert sum(verdict(X, rng.permutation(y)) for _ in range(60)) <= 6  # 3 expected at 5%


def test_the_verdict_is_not_fooled_by_relatives_or_a_confounder():
    rng, groups, claims = np.random.default_rng(0), np.arange(90) // 6, 0
    for _ in range(20):
        X = rng.normal(size=(15, 40))[groups] + 0.2 * rng.normal(size=(90, 40))
        claims += verdict(X, rng.normal(size=15)[groups] + 0.2 * rng.normal(size=90), groups)
        X, y, _ = blocks(seed=int(rng.integers(1000)))
        claims += verdict(X, y + rng.normal(size=60), covariates=y)
    assert claims <= 4  # 2 expected at 5%


def test_the_verdict_sees_effects_that_cancel_marginally():
    assert verdict(*draw_illustration("d", 1)[:2])


def test_the_coarsest_model_near_the_best_is_recommended():
    assert coarsest_near_best([1.0, 1.05, 1.2], [0.1, 0.5, 0.5], [100, 20, 5]) == 1
    assert coarsest_near_best([1.0, 1.08, 1.05], [0.1] * 3, [100, 20, 20]) == 2


def test_diagnostics_match_their_definitions():
    X, _, labels = blocks(count=40)
    X[:, 1] = X[:, 0]
    found = diagnose(standardised(X), Partition.from_labels(labels), np.array([0, 7, 30]))
    members = [np.flatnonzero(labels == g) for g in range(40)]
    for k, g in enumerate([0, 7, 30]):
        rho = [
            oracles.canonical_correlation(X, members[g], m) for m in members if m is not members[g]
        ]
        assert found.separation[k] == pytest.approx(max(rho), abs=1e-9)
        pairs = np.abs(np.corrcoef(X[:, members[g]].T))[np.triu_indices(4, 1)]
        assert found.tightness[k] == pytest.approx(pairs.mean())
    Q = np.hstack([orth((X - X.mean(0))[:, members[g]], 1e-9) for g in (0, 7, 30)])
    assert found.min_eigenvalue == pytest.approx(np.linalg.eigvalsh(Q.T @ Q)[0])
    assert found.compatibility is None


def test_the_compatibility_bound_appears_where_its_conditions_hold():
    X, _, labels = blocks(n=5000, count=4, size=2)
    found = diagnose(standardised(X), Partition.from_labels(labels), np.array([0, 1]))
    rho = max(
        oracles.canonical_correlation(X, [a, a + 1], [b, b + 1]) for a in (0, 2) for b in (4, 6)
    )
    expected = (found.min_eigenvalue - 3 * 2 * rho) ** 2 / found.min_eigenvalue
    assert found.compatibility == pytest.approx(expected)


def test_permutations_that_end_early_change_no_test_at_five_percent(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 12))
    ys = X[:, 0] * np.linspace(0, 1, 25)[:, None] + rng.normal(size=(25, 30))

    def p_values():
        given = ((standardised(X), y - y.mean(), np.ones((1, 30)), None) for y in ys)
        return np.array([permutation_p_value(*one, np.random.default_rng(1)) for one in given])

    early = p_values()
    monkeypatch.setattr(permutations, "_ENOUGH_AS_HIGH", np.inf)
    whole = p_values()
    is_small = whole <= 0.05
    assert 5 < is_small.sum() < 20 and (early != whole).any()
    assert (early[is_small] == whole[is_small]).all() and (early[~is_small] > 0.05).all()
    np.testing.assert_allclose(early, whole, atol=0.1)
