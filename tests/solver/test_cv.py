from unittest.mock import patch

import numpy as np
import pytest
from sklearn.metrics import log_loss, roc_auc_score
from threadpoolctl import threadpool_limits

from clusterlasso import cross_validate, fit_path
from clusterlasso.design.folds import assign_folds
from clusterlasso.errors import InputError
from clusterlasso.numerics import matrix
from clusterlasso.solver.options import PENALISED_METHODS
from clusterlasso.storage import matrix as stored_matrix
from support import blocks, genotypes, prepare, write_genotypes


def test_riboflavin_matches_cv_glmnet(riboflavin, reference):
    expected = reference("lasso_cv")
    cv = cross_validate(*riboflavin, lambdas=expected["lambda"], folds=np.arange(71) % 10, tol=1e-9)
    np.testing.assert_allclose(cv.error, expected.cv_mse, rtol=1e-3)
    np.testing.assert_allclose(cv.se, expected.cv_se, rtol=1e-3)
    assert (cv.best, cv.best_1se) == (8, 5)


@pytest.mark.parametrize("method", PENALISED_METHODS)
@pytest.mark.parametrize("binary", [False, True])
def test_equals_refitting_each_training_set(method, binary):
    X, y, labels = blocks()
    y, folds = (y > 3) * 1.0 if binary else y, np.arange(60) % 4
    X[:, 3], X[:, 47] = (folds == 0) * y, folds == 1  # constant within a training set
    X[folds > 0, 5] = X[folds > 0, 4]  # short of rank within one
    C = np.column_stack([np.random.default_rng(0).normal(size=60), np.arange(60) == 2])
    options = {"method": method, "labels": labels, "lambdas": [0.4, 0.08], "tol": 1e-12}
    cv = cross_validate(X, y, folds=folds, covariates=C[:, : 2 - binary], **options)
    for fold in range(4):
        train, covariates = folds != fold, C[:, : 2 - binary]
        path = fit_path(X[train], y[train], covariates=covariates[train], **options)
        expected = path.intercept[:, None] + path.coef @ X.T + path.covariate_coef @ covariates.T
        if method != "lasso" or fold:  # the Lasso may split twins in any way
            np.testing.assert_allclose(cv.predictions[:, ~train], expected[:, ~train], atol=1e-4)


def test_deviance_and_auc_match_scikit_learn():
    X, y, _ = blocks()
    y = np.argsort(np.argsort(y)) >= 40
    cv = cross_validate(X, y, lambdas=[0.1], folds=5)
    assert np.bincount(cv.folds, y).tolist() == [4] * 5
    assert cv.error[0] == pytest.approx(2 * log_loss(y, 1 / (1 + np.exp(-cv.predictions[0]))))
    within = [roc_auc_score(y[cv.folds == k], cv.predictions[0, cv.folds == k]) for k in range(5)]
    assert cv.auc[0] == pytest.approx(np.mean(within))


def test_grouped_folds_keep_groups_whole_and_classes_spread():
    rng = np.random.default_rng(0)
    groups = rng.integers(0, 40, 300)
    folds = assign_folds(300, 5, rng, groups % 4 == 0, groups)
    assert all(len(set(folds[groups == g])) == 1 for g in set(groups))
    assert np.ptp(np.bincount(folds)) < 15
    assert np.ptp(np.bincount(folds, groups % 4 == 0)) < 10


def test_a_class_in_one_fold_is_refused():
    with pytest.raises(InputError, match="one class"):
        cross_validate(blocks()[0], np.arange(60) < 10, folds=np.arange(60) // 20)


def test_stopping_early_keeps_the_minimum():
    X, y, _ = blocks(n=150, count=100)
    whole, short = (cross_validate(X, y, stop_early=early) for early in (False, True))
    assert whole.best + 10 <= len(short.error) < 100
    np.testing.assert_array_equal(short.error, whole.error[: len(short.error)])


@pytest.mark.parametrize("method", ["lasso", "cgl"])
def test_threads_do_not_change_a_bit(method):
    X, y, labels = blocks(n=260, count=1000)
    results = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            results.append(cross_validate(X, y, method, labels, [0.5, 0.2], folds=3))
    np.testing.assert_array_equal(results[0].predictions, results[1].predictions)
    np.testing.assert_array_equal(results[0].path.coef, results[1].path.coef)


@pytest.mark.parametrize("method", ["lasso", "crl", "cgl"])
def test_streaming_from_disk_equals_memory(here, method):
    counts = genotypes(missing=0.05)
    write_genotypes("g", counts)
    with patch.object(stored_matrix, "_CHUNK_BYTES", 1):
        features = prepare(features="g.bed", filter={"max_missing": 1})
    X, rows = np.where(np.isnan(counts), np.nanmean(counts, 0), counts), np.arange(7, 120)
    y = X[:, 0] - X[:, 200] + np.random.default_rng(0).normal(size=120)
    options = {"labels": np.arange(240) // 6, "lambdas": [0.5, 0.2, 0.1], "folds": 4, "tol": 1e-11}
    with patch.object(matrix, "CACHED_CELLS", 0):
        streamed = cross_validate(matrix.Standardised(features, rows), y[rows], method, **options)
    held = cross_validate(X[rows], y[rows], method, **options)
    assert features.block_width == 64
    np.testing.assert_allclose(streamed.error, held.error, rtol=1e-6)
    np.testing.assert_allclose(
        streamed.path.coef @ X[rows].T, held.path.coef @ X[rows].T, atol=1e-5
    )


def test_a_fold_that_the_covariates_fit_exactly_gets_no_features():
    """One sample alone tells the response from the batch, so the fold that lacks it is decided."""
    X, batch = blocks(n=20)[0], np.arange(20) % 2
    for y in (np.append(1, batch[1:]), np.append(0.7, batch[1:])):
        cv = cross_validate(X, y, covariates=batch, folds=np.arange(20) // 2)
        assert cv.converged.all() and np.isfinite(cv.error).all()
        assert np.sign(cv.predictions[:, :2] - 0.5).tolist() == [[-1, 1]] * len(cv.lambdas)
