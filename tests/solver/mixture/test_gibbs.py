"""The chains against the exact posterior of docs/mixture.md, and their parts against NumPy."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.special import betaln, logsumexp

from clusterlasso.solver.mixture import effects, prior
from clusterlasso.solver.mixture.sampler import Chains
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from clusterlasso.statistics.ridge import ridge_effects

N, P = 60, 5


def small_problem():
    """Two features are near twins of opposite sign, and one follows the covariate."""
    rng, groups = np.random.default_rng(3), np.arange(N) // 3
    X, age = rng.normal(size=(N, P)), rng.normal(size=N)
    X[:, 1], X[:, 4] = 0.3 * X[:, 1] - X[:, 0], X[:, 4] + age
    y = 0.5 * X[:, 0] + 0.2 * X[:, 4] + age + rng.normal(size=N) + rng.normal(size=N // 3)[groups]
    return Adjusted.of(Problem.of(X, y, age)), groups


def half_cauchy_grid(typical, points):
    """Variances at the midpoints of equally likely steps."""
    return typical * np.tan((np.arange(points) + 0.5) / points * np.pi / 2) ** 2


def exact_means(data, training, groups, expected_variance):
    """Sums over every feature's component, and over grids of the three variances."""
    rotation = null_space(data.basis[:, training]).T
    X, y = rotation @ data.take(np.arange(P))[:, training].T, rotation @ data.y[training]
    Z = np.zeros((len(y), 0)) if groups is None else rotation @ np.eye(N // 3)[groups[training]]
    sparse, noise = prior.sparse_variances(N), np.geomspace(0.1, 2, 30)[:, None]
    rest = np.maximum(0.25 * P * sparse / expected_variance, 1)
    log_weights, values = [], []
    for kinds in map(np.array, product(range(1 + len(sparse)), repeat=P)):
        counts = np.bincount(kinds, minlength=1 + len(sparse))
        log_prior = betaln(0.25 + counts[1:], rest + counts.cumsum()[:-1]).sum()
        for dense, grouped in product(
            half_cauchy_grid(0.25 / P, 12), [0] if groups is None else half_cauchy_grid(0.1, 12)
        ):
            variances = np.append(dense, sparse)[kinds]
            spectrum, axes = np.linalg.eigh(X * variances @ X.T + grouped * Z @ Z.T)
            total, along = spectrum + noise, y @ axes
            likelihood = -0.5 * (np.log(total) + along**2 / total).sum(axis=1)
            log_weights.append(log_prior + likelihood - (0.5 * np.log(noise) + 0.05 / noise)[:, 0])
            mean = along / total @ axes.T @ X * variances
            values.append(np.column_stack([mean * (kinds > 0), noise, grouped / noise]))
    log_weights = np.concatenate(log_weights)
    return np.exp(log_weights - logsumexp(log_weights)) @ np.vstack(values)


@pytest.mark.parametrize("is_grouped", [False, True])
def test_the_chains_reach_the_exact_posterior(is_grouped, monkeypatch):
    """With held-out samples, which the chains draw as missing and the sum leaves out."""
    monkeypatch.setattr(prior, "_EXPECTED_VARIANCE", 0.1)  # so that every component is in use
    monkeypatch.setattr(prior, "_WIDEST_STEP", 2.5)
    monkeypatch.setattr(effects, "_WIDTH", 3)
    if is_grouped:  # one sparse component keeps the sum short
        monkeypatch.setattr(prior, "_SMALLEST_Z2", N)
    data, groups = small_problem()
    groups, training = groups if is_grouped else None, np.arange(N) >= 12
    repeated = [np.tile(row, (40, 1)) for row in (data.y, training)]
    chains = Chains(effects.Blocks(data), *repeated, groups, np.random.default_rng(0))
    means = chains.run(1500, lambda _: None)
    ours = np.column_stack([means.sparse_effects, means.noise, means.ratio])
    exact = exact_means(data, training, groups, 0.1)
    assert np.abs(exact[:2]).min() > 0.02
    error = ours.std(axis=0) / np.sqrt(len(ours))
    assert (np.abs(ours.mean(axis=0) - exact) <= 4 * error + 0.02 * np.abs(exact)).all()
    assert error.max() < 0.02


def test_the_ridge_step_solves_its_normal_equations():
    data, groups = small_problem()
    rng, X = np.random.default_rng(0), data.take(np.arange(P)).T
    training = np.array([np.ones(N, bool), np.arange(N) >= 12])
    odds, ratios = rng.uniform(0.01, 0.2, (2, P)), np.array([0.5, 2.0])
    ours = ridge_effects(data, np.array([data.y] * 2), training, odds, groups, ratios)
    for k, rows in enumerate(training):
        design = np.hstack([X, np.eye(N // 3)[groups], data.basis.T])[rows]
        penalty = np.concatenate([1 / odds[k], np.full(N // 3, 1 / ratios[k]), [0, 0]])
        coef = np.linalg.solve(design.T @ design + np.diag(penalty), design.T @ data.y[rows])
        np.testing.assert_allclose(ours[k], coef[:P], atol=5e-3)
