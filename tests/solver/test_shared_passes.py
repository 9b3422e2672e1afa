"""Training sets that share their passes over packed calls, against each on its own columns."""

from unittest.mock import patch

import numpy as np
import pytest

from clusterlasso import cross_validate
from clusterlasso.numerics import matrix
from clusterlasso.solver import paths, shared_passes, training_path
from support import genotypes, prepare, survival_of, write_genotypes

N, P = 400, 900


@pytest.fixture
def study(here, monkeypatch):
    """Polygenic, with a rare variant of large effect, and a covariate that follows the variants."""
    rng, counts = np.random.default_rng(0), genotypes(N, P, missing=0.03)
    counts[:, 7] = np.arange(N) < 12
    write_genotypes("g", counts)
    features = prepare(features="g.bed")
    X = features.columns(np.arange(P))
    covariate = X[:, ::50].sum(axis=1) + rng.normal(size=N)
    signal = X[:, ::20] @ rng.normal(0, 0.25, P // 20) + 3 * X[:, 7] + 0.1 * covariate
    monkeypatch.setattr(matrix, "CACHED_CELLS", 0)
    monkeypatch.setattr(shared_passes, "_HALF_BLOCK", 16)
    return features, signal + rng.normal(size=N), covariate


@pytest.mark.parametrize(
    ("method", "family", "folds"),
    [
        ("lasso", "gaussian", 17),
        ("crl", "gaussian", 3),
        ("cgl", "gaussian", 3),
        ("enet", "binomial", 3),
        ("cgl", "binomial", 3),
        ("sgl", "cox", 3),
    ],
)
@pytest.mark.parametrize("from_cells", [0, 40 * N])
def test_the_paths_are_the_same(study, monkeypatch, method, family, folds, from_cells):
    features, y, covariate = study
    y = {"binomial": y > np.quantile(y, 0.8), "cox": survival_of(y / y.std())}.get(family, y)
    options = {"folds": folds, "tol": 5e-5, "covariates": covariate, "family": family}
    labels = np.arange(P) // 4
    options["lambdas"] = np.geomspace(1, 0.2, 12) * {"gaussian": 0.8, "cox": 0.3}.get(family, 0.2)
    expected = cross_validate(features, y, method, labels, **options)
    monkeypatch.setattr(training_path, "is_gram_worthwhile", lambda *_: False)
    monkeypatch.setattr(paths, "_SHARING_SAMPLES", 0)
    monkeypatch.setattr(paths, "_SHARING_CELLS", from_cells)
    monkeypatch.setattr(shared_passes, "_HELD_BYTES", from_cells * P)
    with patch.object(paths, "propose_together", wraps=paths.propose_together) as shared:
        found = cross_validate(features, y, method, labels, **options)
    assert shared.called and found.converged.all() and expected.path.selected[-1].sum() > 20
    np.testing.assert_allclose(found.error, expected.error, rtol=2e-3)
    X = features.columns(np.arange(P))
    assert np.std((found.path.coef - expected.path.coef) @ X.T, axis=1).max() < 0.01
    np.testing.assert_allclose(found.path.covariate_coef, expected.path.covariate_coef, atol=2e-3)
