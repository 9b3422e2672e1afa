from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.linear_model import enet_path

import oracles
from clusterlasso import fit_path
from clusterlasso.errors import ConvergenceWarning, IllPosedError, InputError
from clusterlasso.solver import training_path
from clusterlasso.solver.gram import is_collinear
from clusterlasso.solver.options import PENALISED_METHODS
from support import blocks


@pytest.mark.parametrize("method", ["lasso", "crl", "cgl"])
def test_riboflavin_objectives_match_glmnet_and_grpreg(riboflavin, reference, method):
    X, y = riboflavin[0].to_numpy(), riboflavin[1]
    labels = reference("clusters").set_index("feature").cluster[riboflavin[0].columns].to_numpy()
    expected = reference("fits").query("method == @method")
    path = fit_path(X, y, method=method, labels=labels, lambdas=expected["lambda"], tol=1e-10)
    ours = [oracles.objective(X, y, path, k, method, labels) for k in range(12)]
    np.testing.assert_allclose(ours, expected.objective, rtol=1e-6)
    assert np.count_nonzero(path.coef, axis=1).tolist() == expected.features.tolist()


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("method", PENALISED_METHODS)
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("adjusted", [False, True])
def test_matches_a_convex_solver(method, binary, adjusted):
    X, y, labels = blocks(n=40, count=12)
    X[:, 1], X[:, 5] = -X[:, 1], 2 * X[:, 4]  # a flipped member, and a cluster short of rank
    rng, covariates = np.random.default_rng(1), None
    if adjusted:
        a, b = X[:, 0] + 3 * rng.normal(size=40), rng.integers(0, 2, 40)
        covariates = np.column_stack([a, b, 1 - b, a + b, np.ones(40)])
    y = (y + rng.normal(size=40) > 3) * 1.0 if binary else y
    path = fit_path(X, y, method, labels, [0.3, 0.1, 0.02], 1e-10, covariates=covariates)
    assert path.converged.all()
    for k, lam in enumerate(path.lambdas):
        ours = oracles.objective(X, y, path, k, method, labels, covariates)
        assert ours == pytest.approx(
            oracles.optimum(X, y, lam, method, labels, covariates), rel=1e-6
        )


def test_plain_means_when_signs_are_not_aligned():
    X, y, labels = blocks()
    X[:, 1] *= -1
    path = fit_path(X, y, "crl", labels, [0.1], 1e-10, align_signs=False)
    ours = oracles.objective(X, y, path, 0, "crl", labels, align=False)
    assert ours == pytest.approx(oracles.optimum(X, y, 0.1, "crl", labels, align=False), rel=1e-6)


def test_elastic_net_matches_scikit_learn():
    X, y, _ = blocks(count=30)
    path = fit_path(X, y, "enet", lambdas=[2, 0.5, 0.05], tol=1e-12, l1_ratio=0.4)
    Z = (X - X.mean(0)) / X.std(0)
    theirs = enet_path(
        Z, y - y.mean(), l1_ratio=0.4, alphas=path.lambdas / 2, tol=1e-13, max_iter=10**6
    )
    np.testing.assert_allclose(path.coef * X.std(0), theirs[1].T, atol=1e-6)


def test_the_reported_gap_is_that_of_the_full_problem(riboflavin):
    X, y = riboflavin[0].to_numpy(), riboflavin[1]
    path = fit_path(X, y)
    residuals, half = y - path.intercept[:, None] - path.coef @ X.T, path.lambdas / 2
    largest_gradient = np.abs(residuals @ ((X - X.mean(0)) / X.std(0))).max(1) / len(y)
    dual = residuals * np.minimum(1, half / largest_gradient)[:, None]
    gap = (residuals**2 / 2 - dual * y + dual**2 / 2).mean(1) + half * (
        np.abs(path.coef) @ X.std(0)
    )
    np.testing.assert_allclose(gap / (y.var() / 2), path.gap, atol=5e-6)
    assert path.gap.max() <= 5e-4
    assert len(path.lambdas) == 100
    assert not path.coef[0].any()
    assert path.coef[1].any()


@given(st.integers(0, 10**6), st.integers(20, 70))
def test_cgl_does_not_depend_on_a_clusters_basis(seed, n):
    X, y, labels = blocks(n=n, seed=seed)
    other, rng = X.copy(), np.random.default_rng(seed)
    for g in range(3):
        other[:, labels == g] = X[:, labels == g] @ rng.normal(size=(4, 4)) + rng.normal(size=4)
    paths = [fit_path(Z, y, "cgl", labels, [0.5, 0.1], 1e-12) for Z in (X, other)]
    fitted = [p.intercept[:, None] + p.coef @ Z.T for p, Z in zip(paths, (X, other), strict=True)]
    np.testing.assert_allclose(*fitted, atol=1e-5)


@pytest.mark.parametrize("method", PENALISED_METHODS)
def test_the_default_path_starts_exactly_where_the_first_cluster_enters(method):
    X, y, labels = blocks()
    X[:, 9] = X[:, 8] + 1e-5 * X[:, 9]  # float32 cannot resolve this cluster
    path = fit_path(X, y, method, labels)
    edge = fit_path(X, y, method, labels, path.lambdas[0] * np.array([1, 1 - 1e-8]), 1e-12)
    assert edge.coef.any(axis=1).tolist() == [False, True]
    assert not path.coef[0].any()
    assert path.converged.all()


@pytest.mark.parametrize("method", ["crl", "cgl"])
def test_recoding_an_allele_only_flips_its_coefficient(method):
    X, y, labels = blocks()
    signs = np.random.default_rng(0).choice([-1, 1], X.shape[1])
    first, second = (fit_path(Z, y, method, labels, [0.2], 1e-12) for Z in (X, 2 + X * signs))
    np.testing.assert_allclose(first.coef, second.coef * signs, atol=1e-6)


def test_twins_share_a_cgl_coefficient_and_a_cluster_is_selected_whole():
    X, y, labels = blocks()
    X[:, 1], X[:, 2] = X[:, 0], 5.0
    path = fit_path(X, y, "cgl", labels, [0.2], 1e-10)
    assert path.coef[0, 0] == pytest.approx(path.coef[0, 1]) != 0
    assert path.coef[0, 2] == 0
    assert {0, 1, 2, 3} <= set(path.features[path.selected[0]])


def test_lambdas_keep_the_callers_order():
    X, y, _ = blocks()
    rising, falling = (
        fit_path(X, y, lambdas=lams, tol=1e-10) for lams in ([0.01, 9, 0.3], [9, 0.3, 0.01])
    )
    assert rising.lambdas.tolist() == [0.01, 9, 0.3]
    np.testing.assert_array_equal(rising.coef, falling.coef[[2, 0, 1]])


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_units_do_not_matter(factor):
    X, y, _ = blocks()
    plain, scaled = fit_path(X, y), fit_path(X / factor + 1e3 / factor, y * factor)
    assert scaled.converged.all()
    np.testing.assert_allclose(scaled.coef @ X.T / factor**2, plain.coef @ X.T, atol=0.05)


def test_the_path_ends_when_classes_are_separated():
    X = blocks(n=200, count=3)[0]
    y = X[:, 0] > np.median(X[:, 0])
    X[:, 0] += 5 * y
    path = fit_path(X, np.where(y, "yes", "no"))
    assert 20 < len(path.lambdas) < 100
    assert path.converged.all()
    assert np.array_equal(path.intercept[-1] + X @ path.coef[-1] > 0, y)


def test_a_covariate_may_separate_some_samples():
    X, y, _ = blocks()
    y = (y > 3) * 1.0
    path = fit_path(X, y, lambdas=[0.3, 0.05], covariates=y * (np.arange(60) < 20))
    assert path.converged.all()
    assert path.coef[-1].any()


def test_cgl_names_the_remedy_for_a_cluster_of_full_rank():
    X, y, _ = blocks(n=20)
    with pytest.raises(IllPosedError, match="max_size"):
        fit_path(X, y, "cgl", np.arange(48) // 24)


def test_a_fit_that_misses_its_gap_says_so():
    X, y, _ = blocks(n=20, count=3)
    with patch.object(training_path, "SINGLE_PRECISION_TOL", 0), pytest.warns(ConvergenceWarning):
        assert not fit_path(X, y, lambdas=[0.01], tol=1e-14).converged[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"y": np.ones(60)}, "constant"),
        ({"y": np.arange(5)}, "60 samples"),
        ({"y": np.r_[np.nan, np.arange(59)]}, "missing"),
        ({"y": list("abc") * 20, "family": "binomial"}, "needs 2 classes"),
        ({"X": np.full((60, 2), np.inf)}, "infinite"),
        ({"method": "laso"}, "Did you mean 'lasso'"),
        ({"method": "crl", "labels": [0, 1]}, "48 features"),
        ({"lambdas": [1, 0]}, "positive"),
        ({"covariates": np.ones(3)}, "60 rows"),
    ],
)
def test_bad_arguments_are_explained(change, words):
    X, y, _ = blocks()
    with pytest.raises(InputError, match=words):
        fit_path(**{"X": X, "y": y} | change)


@pytest.mark.parametrize("binary", [False, True])
def test_the_end_of_a_path_among_collinear_variants(binary):
    rng = np.random.default_rng(0)
    founders = rng.random((9, 200)) < 0.5
    stretch = (rng.random((2, 300, 200)) < 0.002).cumsum(axis=2)
    source = np.take_along_axis(rng.integers(9, size=(2, 300, 20)), stretch, axis=2)
    X = founders[source, np.arange(200)].sum(axis=0).astype(float)
    X = X[:, X.std(axis=0) > 0]
    y = X[:, 50] + rng.normal(size=300)
    y = (y > np.median(y)) * 1.0 if binary else y
    with patch.object(training_path, "gram_form", wraps=training_path.gram_form) as spy:
        path = fit_path(X, y)
    assert [call.args[3] for call in spy.call_args_list] == [np.float32, np.float64]
    last = len(path.lambdas) - 1
    exact = fit_path(X, y, lambdas=path.lambdas, tol=1e-7)
    ours, theirs = (oracles.objective(X, y, fit, last, "lasso") for fit in (path, exact))
    assert path.converged.all() and ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("is_a_sum", [False, True])
def test_one_column_that_depends_on_others_needs_float64(is_a_sum):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(60, 200))
    columns[7] = columns[3] - columns[40] + (0 if is_a_sum else 0.1) * rng.normal(size=200)
    assert is_collinear(columns.astype(np.float32)) == is_a_sum


def test_the_lasso_gives_identical_features_effect_to_the_first():
    X, y, _ = blocks()
    alone = fit_path(X, y, tol=1e-10)
    doubled = fit_path(np.hstack([X, 3 - 2 * X[:, :8]]), y, lambdas=alone.lambdas, tol=1e-10)
    assert not doubled.coef[:, X.shape[1] :].any()
    np.testing.assert_allclose(doubled.coef[:, : X.shape[1]], alone.coef, atol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
@given(seed=st.integers(0, 1000))
def test_no_feature_is_overlooked_wherever_identical_or_constant_ones_lie(binary, seed):
    """There are more features than the working set holds, so the scan of the rest must be right."""
    rng = np.random.default_rng(seed)
    distinct = np.column_stack([rng.binomial(2, 0.4, (40, 400)), np.ones(40)])
    X = distinct[:, rng.integers(401, size=600)]
    y = X[:, -3:].sum(axis=1) + rng.normal(size=40)
    y = (y > np.median(y)) * 1.0 if binary else y
    path = fit_path(X, y, lambdas=np.geomspace(0.6, 0.1, 6), tol=1e-10)
    eta = path.intercept[:, None] + path.coef @ X.T
    residuals, sd = y - (expit(eta) if binary else eta), X.std(axis=0)
    gradients = 2 * residuals @ X[:, sd > 0] / sd[sd > 0] / len(y)
    assert (np.abs(gradients).max(axis=1) <= path.lambdas * (1 + 1e-4)).all()
