import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from clusterlasso import ClusterScreen
from clusterlasso.analyses.fine_mapping.sampling import rank_features
from clusterlasso.analyses.simulation.metrics import recall_of_scores
from clusterlasso.analyses.simulation.planting import generator, path_scorer, plant
from clusterlasso.numerics.views import standardised
from clusterlasso.statistics.problem import Problem
from support import blocks


def scores(X, y, **options):
    return ClusterScreen().fit(X, y, **options).scores_


def best(values, count):
    return set(np.argsort(-values)[:count].tolist())


@pytest.mark.parametrize("count", [12, 500], ids=["all are centres", "some are"])
@pytest.mark.parametrize("binary", [False, True])
def test_finds_whole_active_blocks(count, binary):
    X, y, _ = blocks(n=200, count=count, spread=0.25)
    values = scores(X, np.where(y > 3, "b", "a") if binary else y)
    assert best(values.reshape(-1, 4).sum(1), 2) == {0, 1}
    assert binary or best(values, 8) == set(range(8))


def test_finds_one_feature_inside_a_block():
    X = blocks(n=300)[0]
    values = scores(X, X[:, 9] / X[:, 9].std() + 0.3 * np.random.default_rng(1).normal(size=300))
    assert values[9] > 20 * np.delete(values, 9).max()


@pytest.mark.parametrize("count", [12, 400])
def test_twins_tie_and_constants_come_last(count):
    X, y, _ = blocks(count=count)
    X[:, 20:44], X[:, 44], X[:, 45], X[:, 47] = X[:, [0]], 3 - 2 * X[:, 0], X[:, 46], 1.0
    values = scores(X, y)
    assert len({values[0], *values[20:45]}) == 1
    assert values[45] == values[46]
    assert values[47] == 0 < np.delete(values, 47).min()


def test_order_signs_units_and_threads_do_not_matter():
    X, y, _ = blocks()
    rng = np.random.default_rng(0)
    order, factors = rng.permutation(48), rng.choice([-10, 0.1], 48)
    with threadpool_limits(1):
        plain = scores(X, y)
    np.testing.assert_array_equal(plain, scores(X, y))
    np.testing.assert_allclose(
        scores((X * factors)[:, order], 5 - 100 * y), plain[order], rtol=1e-5
    )


def test_a_confounder_is_adjusted_for():
    X, y, _ = blocks(n=150)
    confounder = (X / X.std(0))[:, 20:24].sum(1) + 0.3 * np.random.default_rng(3).normal(size=150)
    y = y + 2 * confounder
    assert best(scores(X, y), 4) == set(range(20, 24))
    assert best(scores(X, y, covariates=confounder), 8) == set(range(8))


def test_beats_the_elastic_net_on_riboflavin(riboflavin):
    """A slice of benchmarks/findings.py."""
    matrix, lead = standardised(riboflavin[0]), []
    rival = path_scorer(matrix, "enet")
    for scenario in ("module", "scattered", "triples"):
        for run in range(4):
            drawn = plant(matrix, scenario, generator(1, scenario, run))
            both = rank_features(Problem.of(matrix, drawn.y)), rival(drawn.y)
            lead.append(np.subtract(*(recall_of_scores(s, drawn.active).mean() for s in both)))
    assert np.mean(lead) > 0
