"""Folds in several jobs, against all in one; and the few vectors that stand for residuals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusterlasso.solver.fitting import Folds, fit_folds, fit_model
from clusterlasso.solver.options import ModelOptions
from clusterlasso.solver.residual_basis import ResidualBasis
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.records import load, save
from support import survival_of


def model(method, **keys):
    usual = {"lambdas": 40, "lambda_min_ratio": 0.03, "tol": 1e-8, "stop_early": False}
    names = {"model": method, "method": method, "clustering": None}
    return ModelOptions(**names, **usual | keys, align_signs=True, l1_ratio=None, seed=1)


def scattered(problem, options, labels, folds, count, folder):
    for k in range(count):
        share = fit_folds(problem, options, labels, folds, slice(k, None, count))
        save(Folds(moments=problem.moments, share=share), folder / f"{k}.h5", options)
    parts = [load(Folds, folder / f"{k}.h5") for k in range(count)]
    return fit_model(problem, options, labels, folds, parts)


@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.parametrize(
    ("method", "family"),
    [("lasso", "gaussian"), ("crl", "binomial"), ("cgl", "cox"), ("lasso", "multinomial")],
)
def test_parts_give_the_fit_of_one_job(tmp_path, method, family, count):
    rng = np.random.default_rng(0)
    X, age = rng.normal(size=(203, 24)), rng.normal(size=203)
    y = X[:, :3].sum(axis=1) / 2 + age + rng.normal(size=203)
    kinds = {"binomial": y > 0, "cox": survival_of(y / 2), "multinomial": np.digitize(y, [-1, 1])}
    problem = Problem.of(X, kinds.get(family, y), age, family)
    given = model(method), np.arange(24) // 3, rng.choice(5, 203, p=[0.3, 0.1, 0.2, 0.2, 0.2])
    whole, joined = fit_model(problem, *given), scattered(problem, *given, count, tmp_path)
    for name in ("lambdas", "coef", "cv_error", "cv_se", "predictions", "losses", "null_losses"):
        np.testing.assert_allclose(getattr(joined, name), getattr(whole, name), atol=1e-4)
    assert joined.best == whole.best and joined.converged.all()


def test_parts_that_each_stop_early_still_pass_the_minimum(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 1500)).astype(np.float32)
    problem = Problem.of(X, X[:, :10].sum(axis=1) / 4 + rng.normal(size=4000))
    folds, options = np.arange(4000) % 3, model("lasso", lambda_min_ratio=0.005, tol=5e-4)
    whole = fit_model(problem, options, None, folds)
    options.stop_early = True
    joined = scattered(problem, options, None, folds, 3, tmp_path)
    assert whole.best == joined.best < len(joined.lambdas) - 1 < len(whole.lambdas) - 5


@given(st.integers(0, 1000), st.integers(1, 3), st.floats(0, 0.5))
def test_a_basis_leaves_out_no_more_than_it_says(seed, classes, allowed):
    rng = np.random.default_rng(seed)
    features, basis = rng.normal(size=(60, 7)), ResidualBasis(60, 7)
    features /= np.sqrt(np.mean(features**2, axis=0))
    path = rng.normal(size=(classes, 60)) + 0.1 * rng.normal(size=(12, classes, 60)).cumsum(axis=0)
    for residuals in (*np.split(path, 3), path[-2:]):
        new = basis.extend(residuals, np.full(len(residuals), allowed))
        found = basis.products(np.float32(new @ features / 60)).reshape(-1, classes, 7)
        errors = np.linalg.norm(found - residuals @ features / 60, axis=1).max(axis=1)
        assert (errors <= basis.omitted_rms + 1e-5).all()
        assert (basis.omitted_rms <= allowed + 1e-6).all()
    assert not len(new) or allowed < 1e-6  # those two were scanned before
