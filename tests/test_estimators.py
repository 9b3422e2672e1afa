import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.utils.estimator_checks import check_estimator

import clusterlasso
from clusterlasso import (
    CanonicalClustering,
    ClusterLassoClassifierCV,
    ClusterLassoCV,
    ClusterLassoSurvivalCV,
    ClusterScreen,
    cross_validate,
)
from support import blocks, classes_of, survival_of

ESTIMATORS = [
    CanonicalClustering(),
    ClusterLassoCV(),
    ClusterLassoCV("cgl"),
    ClusterLassoCV("lasso"),
    ClusterLassoClassifierCV(),
    ClusterScreen(),
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_passes_scikit_learns_checks(estimator):
    assert "failed" not in {check["status"] for check in check_estimator(estimator)}


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_keeps_column_names(estimator):
    X, y, _ = blocks()
    X = pd.DataFrame(X).add_prefix("gene")
    fitted = pickle.loads(pickle.dumps(estimator.fit(X, (y > 3) * 1)))
    assert fitted.feature_names_in_.tolist() == X.columns.tolist()


def test_the_regressor_is_the_cross_validated_path():
    X, y, labels = blocks()
    model, cv = ClusterLassoCV(choice="1se").fit(X, y), cross_validate(X, y, "crl", labels)
    assert np.array_equal(model.labels_, labels)
    np.testing.assert_array_equal(model.coef_, cv.path.coef[cv.best_1se])
    assert model.support_[:8].all()


def test_the_classifier_uses_covariates():
    X, y, _ = blocks(n=200)
    age = 2 * np.random.default_rng(5).normal(size=200)
    status = np.where(y + age > 3, "sick", "healthy")
    model = ClusterLassoClassifierCV().fit(X, status, covariates=age)
    assert np.mean(model.predict(X, covariates=age) == status) > 0.9
    with pytest.raises(ValueError, match="1 covariates"):
        model.predict(X)


def test_the_selector_names_its_choice():
    X, y, _ = blocks()
    chosen = ClusterScreen(k=8).fit(pd.DataFrame(X).add_prefix("g"), y).get_feature_names_out()
    assert chosen.tolist() == [f"g{j}" for j in range(8)]


def test_every_public_name_imports():
    assert all(callable(getattr(clusterlasso, name)) for name in clusterlasso.__all__)


@pytest.fixture
def with_covariates():
    X, y, _ = blocks(n=120)
    C = pd.DataFrame(np.random.default_rng(5).normal(size=(120, 2)), columns=["age", "dose"])
    return pd.DataFrame(X).add_prefix("g"), y + 3 * C.age, C


def test_covariates_are_checked_as_x_is(with_covariates):
    X, y, C = with_covariates
    model = ClusterLassoCV("lasso").fit(X, y, C)
    for wrong, words in [
        (C[["dose", "age"]], "names and the order"),
        (C.to_numpy().T, "120 rows"),
        (C.to_numpy().ravel(), "120 rows"),
        (C[["age"]], "2 covariates, but 1"),
        (C * np.nan, "finite"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.predict(X, wrong)
    with pytest.warns(UserWarning, match="order is not checked"):
        model.predict(X, C.to_numpy())
    assert model.score(X, y, covariates=C) == r2_score(y, model.predict(X, C)) > 0.9


@pytest.mark.parametrize("kind", [ClusterLassoCV, ClusterLassoClassifierCV])
def test_model_selection_with_covariates(with_covariates, kind):
    X, y, C = with_covariates
    y, folds = (y if kind is ClusterLassoCV else y > 3), KFold(3)
    by_hand = [
        kind("lasso").fit(X.iloc[a], y[a], C.iloc[a]).score(X.iloc[b], y[b], covariates=C.iloc[b])
        for a, b in folds.split(X)
    ]
    with config_context(enable_metadata_routing=True):
        routed = cross_val_score(kind("lasso"), X, y, cv=folds, params={"covariates": C})
        search = GridSearchCV(kind(), {"method": ["lasso"]}, cv=folds).fit(X, y, covariates=C)
    inside = kind("lasso", covariate_columns=["age", "dose"])
    as_columns = cross_val_score(inside, C.join(X), y, cv=folds)
    np.testing.assert_allclose([routed, as_columns], [by_hand, by_hand])
    assert search.best_score_ == pytest.approx(np.mean(by_hand)) and min(by_hand) > 0.8
    assert inside.fit(C.join(X), y).labels_[:3].tolist() == [-1, -1, 0]


def test_the_classifier_with_several_classes():
    X, y, labels = blocks(n=150)
    kinds = classes_of(y)
    model, cv = ClusterLassoClassifierCV().fit(X, kinds), cross_validate(X, kinds, "crl", labels)
    np.testing.assert_array_equal(model.coef_, cv.path.coef[cv.best].T)
    assert model.predict_proba(X).shape == (150, 3) and model.score(X, kinds) > 0.7


def test_the_survival_estimator_in_model_selection():
    X, y, _ = blocks(n=150)
    search = GridSearchCV(ClusterLassoSurvivalCV(), {"method": ["lasso", "cgl"]}, cv=3)
    model = pickle.loads(pickle.dumps(search.fit(X, survival_of(y)).best_estimator_))
    assert search.best_score_ > 0.7 and model.support_[:8].any()
    assert np.log(model.predict(X)).mean() == pytest.approx(0, abs=1e-9)
