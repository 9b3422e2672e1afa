import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.candidates import nearest_strengths
from clusterlasso.analyses.fine_mapping.posterior.supports import Supports
from clusterlasso.analyses.fine_mapping.posterior.tails import tail_penalties
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem


def test_normal_data_have_next_to_no_tail_penalty():
    values = np.random.default_rng(7).normal(size=(50, 2000))
    values = (values - values.mean(1, keepdims=True)) / values.std(1, keepdims=True)
    assert tail_penalties(values[1:], values[0]).max() < 0.1


def test_a_module_is_made_of_true_neighbours_and_not_of_other_chance_hits():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 8000))
    X[:, :3] += 3 * rng.normal(size=(300, 1))
    data = Adjusted.of(Problem.of(X, X[:, 0] + 5 * rng.normal(size=300)))
    chosen = np.argsort(-np.abs(data.correlation))[:400]
    rows = data.take(chosen)
    supports = Supports.of(rows @ rows.T / 300, np.ones(400), nearest_strengths(data, chosen, rows))
    nearest = np.argsort(-np.abs(rows @ X / X.std(axis=0)), axis=1)[:, :3]
    np.testing.assert_array_equal(supports.prior[1] > 0, np.isin(nearest, chosen).all(axis=1))
    assert supports.prior[1, :3].all() and not supports.prior[6].any()
