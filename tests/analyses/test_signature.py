import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import lars_path_gram
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import check_estimator

from clusterlasso import SignatureClassifierCV, SignatureCV, SignatureSurvivalCV
from clusterlasso.analyses.signature.absent import with_present
from clusterlasso.analyses.signature.analysis import fit_signature
from clusterlasso.analyses.signature.panels import Pool, candidate_panels, forward_order
from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.statistics.performance import performance
from clusterlasso.statistics.problem import Problem
from support import blocks, classes_of, plain_response, prepare, survival_of, write_expression


def test_the_paths_are_those_of_lars_and_of_trying_each_feature():
    X, y, _ = blocks(spread=1)
    gram, c = np.corrcoef(X.T), stats.zscore(X).T @ y / len(y)
    ours = candidate_panels(Pool(gram, c[:, None], c[:, None]), [1, 3])[:, 0, :, 0]
    theirs = lars_path_gram(c, gram, n_samples=1, max_iter=3)[2].T[[1, 3]]
    np.testing.assert_allclose(ours, [w / np.sqrt(w @ gram @ w) for w in theirs], atol=1e-5)

    def explained(some):
        return c[some] @ np.linalg.solve(gram[np.ix_(some, some)] + np.eye(len(some)), c[some])

    chosen = []
    for _ in range(5):
        chosen.append(max({*range(48)} - {*chosen}, key=lambda j: explained([*chosen, j])))
    assert forward_order(gram, c[:, None], 1.0, 5) == chosen


def test_the_auc_has_delongs_variance_and_groups_widen_it():
    rng, y = np.random.default_rng(0), np.arange(900) % 3 == 0
    scores, folds = rng.normal(0.7 * y), np.zeros(900, int)
    found = performance("binomial", y * 1.0, scores, folds, None)
    wins = scores[y, None] > scores[~y]
    se = np.sqrt(wins.mean(1).var() / 300 + wins.mean(0).var() / 600)
    assert found.value == pytest.approx(roc_auc_score(y, scores))
    assert found.high - found.low == pytest.approx(2 * 1.96 * 2**0.5 * se, rel=0.02)
    twice = performance(
        "binomial", y.repeat(2) * 1.0, scores.repeat(2), np.zeros(1800, int), np.arange(1800) // 2
    )
    assert twice.high - twice.low > 0.95 * (found.high - found.low)


@pytest.mark.parametrize(
    ("estimator", "make"),
    [
        (SignatureCV, lambda y: y),
        (SignatureClassifierCV, lambda y: y > 3),
        (SignatureClassifierCV, classes_of),
        (SignatureSurvivalCV, survival_of),
    ],
)
def test_the_quoted_performance_is_that_in_new_samples(estimator, make):
    X, signal, labels = blocks(n=900)
    age = np.random.default_rng(1).normal(size=900)
    y = make(signal + age)
    model = estimator(2, folds=4).fit(X[:150], y[:150], covariates=age[:150])
    assert sorted(labels[model.panel_]) == [0, 1] and model.support_.sum() == 2
    assert all(
        {*labels[js[:3]]} == {labels[j]}
        for j, js in zip(model.panel_, model.stand_ins_, strict=True)
    )
    score = model.score(X[150:], y[150:], covariates=age[150:])
    if model.performance_.metric == "auc":
        score = roc_auc_score(y[150:], model.decision_function(X[150:], covariates=age[150:]))
    assert model.performance_.low < score < model.performance_.high


def test_no_fold_sees_its_own_response():
    X, y, _ = blocks()
    folds = np.arange(60) % 4
    changed = np.where(folds == 0, y[::-1], y)
    first, second = (fit_signature(Problem.of(X, v), folds, None, 3) for v in (y, changed))
    for fit in (first, second):  # the intercept is that of the other folds' residuals
        fit.predictions -= fit.predictions[0, 0]
    np.testing.assert_allclose(first.predictions[0, ::4], second.predictions[0, ::4], atol=0.01)


@pytest.mark.parametrize("estimator", [SignatureCV, SignatureClassifierCV])
def test_scikit_learns_checks(estimator):
    results = check_estimator(estimator(3, folds=3), on_skip=None, on_fail=None)
    assert not [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"]


def test_absent_features_are_replaced_or_refused(here):
    X, y, labels = blocks(n=120, count=30)
    age = X[:, 0] / X[:, 0].std() + np.random.default_rng(2).normal(size=120)
    features, response = (
        prepare(**write_expression(X, y=y)),
        plain_response(y, covariates=age[:, None]),
    )
    whole = fit_signature(Problem.of_response(features, response), response.design.folds, None, 2)

    def predicted(fit):
        return fit.intercept[0] + X[:, fit.features] @ fit.coef[0] + age * fit.covariate_coef[0]

    assert with_present(whole, features, response, whole.features, Notes()) is whole
    for present in (np.arange(8), np.arange(120)):
        present, notes = np.setdiff1d(present, whole.features), Notes()
        fit = with_present(whole, features, response, present, notes)
        assert sorted(labels[fit.features]) == [0, 1] and np.isin(fit.features, present).all()
        assert np.sqrt(np.mean((predicted(fit) - predicted(whole)) ** 2)) < 0.5 * y.std()
        assert predicted(fit).mean() == pytest.approx(predicted(whole).mean(), abs=0.05)
        assert "R² would be about 0." in notes.warnings[0]
    for present in (np.arange(8, 120), np.arange(8, 12)):
        with pytest.raises(InputError, match="cannot make up"):
            with_present(whole, features, response, present, Notes())


def test_twenty_genes_tell_the_breast_tumours_apart(shared):
    def read(part):
        X = pd.read_csv(shared / f"data/breast/{part}.csv.gz", index_col=0)
        return X, pd.read_csv(shared / f"data/breast/{part}_samples.csv", index_col=0).subtype[
            X.index
        ]

    assert 70 * SignatureClassifierCV(20).fit(*read("train")).score(*read("test")) >= 65
