import numpy as np
import pytest
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.utils.estimator_checks import check_estimator
from threadpoolctl import threadpool_limits

from clusterlasso import (
    ClusterLassoClassifierCV,
    ClusterLassoCV,
    ClusterLassoSurvivalCV,
    cross_validate,
    fit_path,
)
from clusterlasso.solver.mixture import fit
from support import blocks

N = 300  # trained on, of 2,300
DRAWS = 5  # one alone is too noisy to judge a calibration by


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr(fit, "_MOST_SWEEPS", 160)


def polygenic(causes, seed=0, p=300):
    """Features on uneven scales, and a genetic value of variance 1."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(N + 2000, p))
    genetic = Z[:, :causes] @ rng.choice([-1, 1], causes) / np.sqrt(causes)
    return Z * rng.uniform(0.5, 3, p) + 5, genetic, rng


@pytest.mark.parametrize("causes", [300, 4])
def test_it_predicts_as_a_model_that_knows_the_causes_and_their_variance(causes):
    errors, shares, peer = [], [], Ridge(causes)
    for seed in range(DRAWS):
        X, genetic, rng = polygenic(causes, seed)
        age = rng.normal(50, 10, len(X))
        plain, Z = genetic + rng.normal(size=len(X)), ((X - X.mean(0)) / X.std(0))[:, :causes]
        X[:, 0] += age / 10
        y = 1000 * (plain + age / 5)
        model = ClusterLassoCV("mixture").fit(X[:N], y[:N], covariates=age[:N])
        ours = np.mean((y[N:] - model.predict(X[N:], age[N:])) ** 2)
        theirs = np.mean((plain[N:] - peer.fit(Z[:N], plain[:N]).predict(Z[N:])) ** 2)
        folds = PredefinedSplit(model.cv_.folds)
        their_cv = np.mean((plain[:N] - cross_val_predict(peer, Z[:N], plain[:N], cv=folds)) ** 2)
        errors.append((ours, 1e6 * theirs, model.cv_.error[0], 1e6 * their_cv))
        shares.append(model.cv_.heritability.estimate)
    ours, theirs, our_cv, their_cv = np.mean(errors, axis=0)
    assert ours < 1.05 * theirs and our_cv == pytest.approx(their_cv, rel=0.06)
    assert np.mean(shares) == pytest.approx(0.5, abs=0.08)


def test_noise_is_not_predicted_and_has_no_heritability():
    gains, lows = [], []
    for seed in range(6):
        X, _, rng = polygenic(1, seed)
        cv = cross_validate(X[:N], rng.random(N) < 0.3, "mixture", folds=5)
        gains.append(1 - cv.error[0] / cv.null_losses.mean())
        lows.append(cv.heritability.low)
    assert abs(np.mean(gains)) < 0.01 and np.count_nonzero(lows) <= 1


def test_probabilities_come_true():
    slopes, excesses = [], []
    for seed in range(DRAWS):
        X, genetic, rng = polygenic(20, seed)
        sex = rng.integers(2, size=len(X))
        y = rng.random(len(X)) < expit(2.5 * genetic + sex - 1.5)
        model = ClusterLassoClassifierCV("mixture").fit(X[:N], y[:N], covariates=sex[:N])
        log_odds = model.decision_function(X[N:], sex[N:])
        slopes.append(LogisticRegression(C=np.inf).fit(log_odds[:, None], y[N:]).coef_.item())
        excesses.append(expit(log_odds).mean() - y[N:].mean())
        assert model.cv_.auc[0] > 0.6
    assert np.mean(slopes) == pytest.approx(1, abs=0.3) and abs(np.mean(excesses)) < 0.03


def test_probabilities_of_several_classes_come_true():
    distances, excesses = [], []
    for seed in range(DRAWS):
        X, genetic, rng = polygenic(3, seed, p=100)
        second = (X[:, 9] - 5) / X[:, 9].std()
        chances = softmax(np.column_stack([2 * genetic, 2 * second - 1, 0 * second]), axis=1)
        y = (rng.random((len(X), 1)) > chances.cumsum(axis=1)).sum(axis=1)
        stated = ClusterLassoClassifierCV("mixture").fit(X[:N], y[:N]).predict_proba(X[N:])
        distances.append(np.abs(stated - chances[N:]).mean())
        excesses.append(stated.max(axis=1).mean() - np.mean(stated.argmax(axis=1) == y[N:]))
    assert np.mean(distances) < 0.07 and abs(np.mean(excesses)) < 0.03


def test_chances_of_survival_come_true_in_each_stratum():
    X, genetic, rng = polygenic(100)
    centre = rng.integers(2, size=len(X))
    age = rng.normal(50 + 20 * centre, 5)
    time = rng.exponential(np.exp(-1.5 * genetic - (age - 50) / 20))
    end = rng.exponential(3, len(X))
    y = np.column_stack([np.minimum(time, end), time <= end, centre])
    model = ClusterLassoSurvivalCV("mixture").fit(X[:N], y[:N], covariates=age[:N])
    stated = model.predict_survival(X[N:], [0.5], age[N:], centre[N:])[:, 0]
    for part in (centre[N:] == 0, centre[N:] == 1, stated > np.median(stated)):
        assert stated[part].mean() == pytest.approx(np.mean(time[N:][part] > 0.5), abs=0.09)


def test_separated_classes_get_finite_and_confident_probabilities():
    X, y, _ = blocks()
    X[:, :8] += 20 * (y > 3)[:, None]
    chances = ClusterLassoClassifierCV("mixture").fit(X, y > 3).predict_proba(X)[:, 1]
    assert 1e-9 < np.abs(chances - (y > 3)).max() < 0.1


def test_a_familys_environment_is_not_called_heritable():
    rng, family = np.random.default_rng(0), np.arange(400) // 8
    X = rng.normal(size=(50, 300))[family] + rng.normal(size=(400, 300))
    y = rng.normal(size=50)[family] + rng.normal(size=400)
    assert cross_validate(X, y, "mixture").heritability.low > 0.2
    assert cross_validate(X, y, "mixture", groups=family).heritability.estimate < 0.15


@pytest.mark.parametrize("held_cells", [1e9, 0])
def test_a_response_of_the_donor_is_learnt_from_cells(held_cells, monkeypatch):
    monkeypatch.setattr(fit, "CACHED_CELLS", held_cells)
    rng, donor = np.random.default_rng(0), np.arange(400) // 5
    of_donors = rng.normal(size=(80, 50))
    X = of_donors[donor] + 0.5 * rng.normal(size=(400, 50))
    y = (of_donors[:, 7] + 0.3 * rng.normal(size=80))[donor]
    cv = cross_validate(X, y, "mixture", groups=donor, covariates=np.arange(400) % 5)
    assert cv.error[0] < 0.45 * y.var() and np.abs(cv.path.coef[0]).argmax() == 7


def test_threads_do_not_change_it_and_the_seed_hardly_does():
    X, y, _ = blocks()
    folds = np.arange(60) % 10
    with threadpool_limits(1):
        alone = cross_validate(X, y, "mixture", folds=folds)
    np.testing.assert_array_equal(cross_validate(X, y, "mixture", folds=folds).error, alone.error)
    other = cross_validate(X, y, "mixture", folds=folds, seed=2).error
    assert other != alone.error and other == pytest.approx(alone.error, rel=0.1)


def test_constant_features_and_a_response_that_the_covariates_explain():
    X, y, _ = blocks()
    X[:, 5] = 1
    assert cross_validate(X, y, "mixture").path.coef[0, 5] == 0
    for features, covariates in ((X, y), (np.ones((60, 3)), None)):
        cv = cross_validate(features, y, "mixture", covariates=covariates)
        assert not cv.path.coef.any() and cv.heritability.high == 0
    with pytest.raises(ValueError, match="no path"):
        fit_path(X, y, "mixture")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [ClusterLassoCV, ClusterLassoClassifierCV])
def test_it_is_an_estimator(estimator, monkeypatch):
    monkeypatch.setattr(fit, "_MOST_SWEEPS", 20)
    checks = check_estimator(estimator("mixture", folds=3))
    assert "failed" not in {check["status"] for check in checks}
