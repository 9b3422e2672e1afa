"""More samples than features, many of them near-copies, against scikit-learn's solvers."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from clusterlasso import cross_validate, fit_path
from clusterlasso.design import relatives, sign_hash


def region(n=500, p=90):
    """Each marker differs from the last in a few samples, or in none."""
    rng = np.random.default_rng(0)
    X = np.empty((n, p))
    X[:, 0] = rng.integers(3, size=n)
    for j in range(1, p):
        changed = rng.random(n) < rng.choice([0, 0.005, 0.3])
        X[:, j] = np.where(changed, rng.integers(3, size=n), X[:, j - 1])
    return (X - X.mean(0)) / X.std(0), X[:, 20] - X[:, 60] + rng.normal(size=n)


def test_held_out_predictions_are_those_of_a_plain_solver():
    (X, y), folds = region(), np.arange(500) % 3
    found = cross_validate(X, y, lambdas=np.geomspace(1, 0.01, 20), folds=folds, tol=2e-5)
    seen = X[folds != 0]
    scaled = (X - seen.mean(0)) / seen.std(0)
    peer = Lasso(0.005, tol=1e-12, max_iter=10**6).fit(scaled[folds != 0], y[folds != 0])
    apart = found.predictions[-1, folds == 0] - peer.predict(scaled[folds == 0])
    assert np.median(np.abs(apart)) < 2e-3


@pytest.mark.parametrize("method", ["lasso", "enet", "cgl", "sgl"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_the_whole_path_converges(method, family):
    X, y = region()
    y = {"binomial": y > 0, "cox": np.c_[np.exp(y), np.arange(500) % 3 > 0]}.get(family, y)
    path = fit_path(X, y, method, np.arange(90) // 5, family=family)
    exact = fit_path(X, y, method, np.arange(90) // 5, path.lambdas, family=family, tol=1e-8)
    assert path.converged.all() and exact.converged.all()
    assert np.std((path.coef - exact.coef) @ X.T, axis=1).max() < 0.05


def test_relatives_among_very_many_are_those_of_all_pairs(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 1200))
    X[:40] = X[40:80] + 1.5 * X[:40]
    sketch = relatives.Sketch(genotypes=False)
    sketch.append(X)
    of_all_pairs = relatives.find_relatives(sketch).clear
    monkeypatch.setattr(relatives, "_HASHED_SAMPLES", 100)
    found = relatives.find_relatives(sketch).clear
    np.testing.assert_array_equal(found, of_all_pairs)
    assert (found[:40] == found[40:80]).all() and len(set(found[80:])) == 520


def test_sign_bits_keep_pairs_at_the_threshold_and_rule_out_the_unrelated():
    rng = np.random.default_rng(0)
    first, noise = rng.binomial(2, rng.uniform(0.02, 0.5, 4096), (2, 500, 4096)).astype(np.float32)
    first, noise = ((values - values.mean(0)) / (values.std(0) + 1e-9) for values in (first, noise))
    bits = [sign_hash.sign_bits(v) for v in (first, 0.35 * first + np.float32(0.937) * noise)]
    near = sign_hash.may_correlate(*bits, 0.35)
    assert near.diagonal().mean() > 0.99 and (near.sum() - near.trace()) / near.size < 1e-4


@pytest.mark.parametrize("count", [1, 4096, 4097, 8192, 8193, 30_000])
def test_a_sketch_names_the_features_that_it_would_keep(count):
    blocks = np.array_split(np.arange(count)[None], 7, axis=1)
    kept = np.hstack(relatives.Sketch.of(blocks, genotypes=True).blocks)[0]
    np.testing.assert_array_equal(relatives.Sketch.features(count), kept)
