import numpy as np
import pytest

from clusterlasso import CanonicalClustering, fit_path
from clusterlasso.analyses.simulation.designs import equicorrelated_blocks
from clusterlasso.analyses.simulation.illustrations import illustrate
from clusterlasso.analyses.simulation.metrics import recall_of_path, recall_of_scores
from clusterlasso.analyses.simulation.paper import draw_effects
from clusterlasso.analyses.simulation.planting import plant
from clusterlasso.analyses.simulation.published import PUBLISHED
from clusterlasso.numerics.views import standardised


def test_clustering_recovers_the_blocks_as_n_grows():
    """Theorem 2.2 is for a τ between the correlations within and between blocks."""
    rng, truth = np.random.default_rng(0), np.arange(60) // 5

    def recovered(n):
        draws = (equicorrelated_blocks(n, [5] * 12, 0.5, rng) for _ in range(20))
        return np.mean(
            [np.array_equal(CanonicalClustering(0.45).fit(X).labels_, truth) for X in draws]
        )

    assert 0 == recovered(20) < recovered(180) < recovered(1000) == 1


def test_crl_tends_to_the_sum_of_coefficients_and_the_papers_bias():
    rng, correlation, labels = np.random.default_rng(0), 0.7, np.arange(12) // 4
    effects = np.array([[1, 2, 0, 0.5], [1, -1, 1, -1], [0, 0, 0, -3]])
    X = equicorrelated_blocks(100_000, [4] * 3, correlation, rng)
    signal = X @ effects.ravel()
    path = fit_path(X, signal + rng.normal(size=len(X)), "crl", labels, [1e-4], 1e-8)
    # The coefficient of a cluster's mean is the sum of what its members get.
    np.testing.assert_allclose(path.coef[0].reshape(3, 4).sum(1), effects.sum(1), atol=0.03)
    bias = (1 - correlation) * ((effects - effects.mean(1, keepdims=True)) ** 2).sum()
    assert np.var(signal - X @ path.coef[0]) == pytest.approx(bias, rel=0.02)


@pytest.mark.parametrize("seed", range(1, 6))
def test_cancelling_effects_raise_the_warning_and_agreeing_ones_do_not(seed):
    assert [panel.warned for panel in illustrate("d", seed)] == [False, True, True]
    assert not illustrate("b", seed)[1].warned


def test_the_papers_effects():
    rng = np.random.default_rng(0)
    effects = draw_effects("Ad", 3, rng)
    assert np.flatnonzero(effects).tolist() == [10 * b + j for b in range(10) for j in (0, 1)]
    assert np.sort(np.abs(effects))[-20:] == pytest.approx(np.arange(1, 21) / 10)
    assert (effects < 0).sum() == 10
    assert np.flatnonzero(draw_effects("Bb", 3, rng)).tolist() == [*range(5), *range(30, 45)]
    assert draw_effects("C", 12, rng)[:2] == pytest.approx([2, 0.5533], abs=1e-4)
    assert sum(map(len, PUBLISHED.values())) == 70


def test_planted_scenarios_and_noise():
    rng = np.random.default_rng(0)
    X = equicorrelated_blocks(3000, [10] * 20, 0.8, rng) * rng.choice([-1, 1], 200)
    module = plant(standardised(X), "module", rng, noise=0.5)
    assert np.array_equal(module.active, module.active[0] // 10 * 10 + np.arange(10))
    assert abs(np.corrcoef(module.y, X[:, module.active[0]])[0, 1]) == pytest.approx(0.81, abs=0.03)
    assert len(plant(standardised(X), "scattered", rng).active) == 6


def test_a_tie_counts_only_once_it_fits():
    scores = np.r_[9, 5, 5, 5, np.zeros(200)]
    assert recall_of_scores(scores, np.array([0, 1, 50]))[[0, 2, 3, 99]] * 3 == pytest.approx(
        [1, 1, 2, 2]
    )
    selected = np.array([[1, 0, 0, 0], [1, 1, 1, 0]], bool)
    assert recall_of_path(selected, np.array([1, 0, 1, 0], bool), 4)[:3].tolist() == [
        0.25,
        0.25,
        0.5,
    ]
