import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import check_estimator

import clusterlasso
from clusterlasso import (
    CanonicalClustering,
    ClusterLassoClassifierCV,
    ClusterLassoCV,
    ClusterScreen,
    cross_validate,
)
from support import blocks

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
