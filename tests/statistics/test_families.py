"""Survival and several classes, against a convex solver and textbook sums."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

import oracles
from clusterlasso import cross_validate, fit_path
from clusterlasso.errors import InputError
from clusterlasso.solver.options import PENALISED_METHODS
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.survival import concordance, kaplan_meier, survival_at
from support import blocks, classes_of, survival_of

X, SIGNAL, LABELS = blocks(n=45, count=6, size=3)
X[:, 1], X[:, 5] = -X[:, 1], 2 * X[:, 4]  # a flipped member, and a cluster short of rank
AGE = np.random.default_rng(1).normal(50, 9, 45)
STRATA = np.arange(45) % 2
RESPONSES = {
    "cox": survival_of(SIGNAL),
    "stratified": np.column_stack([survival_of(SIGNAL), STRATA]),
    "multinomial": classes_of(SIGNAL),
}


def deviance(y, eta):
    """Of all samples; `eta` may be a cvxpy expression."""
    if y.ndim == 1:
        indicators = y[:, None] == np.unique(y)
        return 2 * (cp.sum(cp.log_sum_exp(eta, axis=1)) - cp.sum(cp.multiply(indicators, eta)))
    strata = y[:, 2] if y.shape[1] == 3 else np.zeros(len(y))
    at_risk = (y[:, 0] >= y[:, :1]) & (strata == strata[:, None])
    return 2 * sum(
        cp.log_sum_exp(eta[np.flatnonzero(at_risk[i])]) - eta[i] for i in np.flatnonzero(y[:, 1])
    )


def penalty(coef, method):
    if len(coef.shape) == 1:
        return oracles.penalty(X, coef, method, LABELS)
    scaled = cp.multiply(X.std(0)[:, None], coef)
    groups = [np.flatnonzero(g == LABELS) for g in range(6)]
    rows = cp.sum(cp.norm(scaled, axis=1))
    return {
        "lasso": rows,
        "enet": 0.2 * rows + 0.4 * cp.sum_squares(scaled),
        "crl": cp.sum(cp.norm(np.linalg.pinv(oracles.representatives(X, LABELS)) @ coef, axis=1)),
        "cgl": sum(
            (3 / 45) ** 0.5 * cp.norm((X - X.mean(0))[:, g] @ coef[g], "fro") for g in groups
        ),
        "sgl": 0.95 * rows + 0.05 * sum(3**0.5 * cp.norm(scaled[g], "fro") for g in groups),
    }[method]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("method", PENALISED_METHODS)
@pytest.mark.parametrize("name", RESPONSES)
def test_matches_a_convex_solver(name, method):
    y, covariates = RESPONSES[name], np.column_stack([AGE, STRATA])
    path = fit_path(X, y, method, LABELS, [0.2, 0.02], 1e-10, covariates=covariates)
    assert path.converged.all()
    shape = path.intercept.shape[1:]
    mapping = oracles.representatives(X, LABELS) if method == "crl" else np.eye(18)
    coef, lam = mapping @ cp.Variable((mapping.shape[1], *shape)), cp.Parameter(nonneg=True)
    terms = np.column_stack([np.ones(45), covariates - covariates.mean(0)])
    eta = (X - X.mean(0)) @ coef + terms @ cp.Variable((3, *shape))
    problem = cp.Problem(cp.Minimize(deviance(y, eta) / 45 + lam * penalty(coef, method)))
    for k, lam.value in enumerate(path.lambdas):
        fitted = path.intercept[k] + X @ path.coef[k] + covariates @ path.covariate_coef[k]
        ours = deviance(y, fitted) / 45 + lam.value * penalty(path.coef[k], method)
        assert ours.value == pytest.approx(problem.solve(solver="CLARABEL"), rel=1e-6)


@pytest.mark.parametrize("name", RESPONSES)
def test_the_gap_bounds_the_distance_from_the_optimum(name):
    y, exact = RESPONSES[name], fit_path(X, RESPONSES[name], lambdas=[9, 0.1, 0.03], tol=1e-12)
    rough = fit_path(X, y, lambdas=exact.lambdas, tol=0.05)
    values = [
        [
            (
                deviance(y, path.intercept[k] + X @ path.coef[k]) / 45
                + lam * penalty(path.coef[k], "lasso")
            ).value
            for k, lam in enumerate(path.lambdas)
        ]
        for path in (rough, exact)
    ]
    assert (np.subtract(*values) <= rough.gap * values[1][0] + 1e-6).all()


@pytest.mark.parametrize("name", RESPONSES)
def test_the_path_starts_where_the_first_feature_enters(name):
    path = fit_path(X, RESPONSES[name], tol=1e-9)
    below = fit_path(X, RESPONSES[name], lambdas=[0.999 * path.lambdas[0]], tol=1e-9)
    assert not path.coef[0].any() and below.coef.any() and path.converged.all()


def test_the_shapes_and_the_order_of_classes():
    path = fit_path(X, RESPONSES["multinomial"], "crl", LABELS, [0.05])
    assert (path.coef.shape, path.intercept.shape) == ((1, 18, 3), (1, 3))
    best = np.unique(RESPONSES["multinomial"])[(path.intercept[0] + X @ path.coef[0]).argmax(1)]
    assert np.mean(best == RESPONSES["multinomial"]) > 0.6
    np.testing.assert_allclose(path.coef.sum(2), 0, atol=1e-6)
    assert fit_path(X, RESPONSES["cox"], lambdas=[0.05]).intercept.tolist() == [0]


@pytest.mark.parametrize("count", [5, 45], ids=["five folds", "leave one out"])
@pytest.mark.parametrize("name", RESPONSES)
def test_the_cv_error_is_that_of_refitting(name, count):
    y, folds, total = RESPONSES[name], np.arange(45) % count, 0.0
    cv = cross_validate(X, y, lambdas=[0.15], folds=folds, tol=1e-10)
    for train in folds != np.arange(count)[:, None]:
        path = fit_path(X[train], y[train], lambdas=[0.15], tol=1e-10)
        eta = path.intercept[0] + X @ path.coef[0]
        total += deviance(y, eta).value - deviance(y[train], eta[train]).value
    assert cv.error[0] == pytest.approx(total / 45, rel=1e-5)
    assert cv.auc is None and (cv.accuracy if y.ndim == 1 else cv.concordance) > 0.5


def test_folds_are_balanced_by_event():
    cv = cross_validate(X, RESPONSES["cox"], lambdas=[0.2], folds=5)
    assert np.ptp(np.bincount(cv.folds, RESPONSES["cox"][:, 1])) <= 1


@pytest.mark.parametrize("name", ["stratified", "multinomial"])
def test_single_regressions_against_a_general_optimiser(name):
    family = FAMILIES["multinomial" if name == "multinomial" else "cox"]
    y = family.encode(RESPONSES[name])[0]
    basis = np.array([np.ones(45), (AGE - AGE.mean()) / AGE.std()])
    row = (X[:, 0] - X[:, 0].mean()) / X[:, 0].std()

    def fit(terms):
        def half(coef):
            if y.ndim == 2:
                at_risk = (y[:, 0] >= y[:, :1]) & (y[:, 2] == y[:, 2:])
                return y[:, 1] @ (
                    logsumexp(np.where(at_risk, coef @ terms, -np.inf), axis=1) - coef @ terms
                )
            eta = np.vstack([np.zeros(45), coef.reshape(2, -1) @ terms])
            return -np.log(softmax(eta, 0)[y.astype(int), range(45)]).sum()

        return minimize(half, np.zeros(len(terms) * (3 - y.ndim)), tol=1e-9), half

    (null, _), (full, half) = fit(basis), fit(np.vstack([basis, row]))
    effect, se, gain = family.regress(y, basis, row[None, None])
    assert gain.item() == pytest.approx(2 * (null.fun - full.fun), rel=1e-4)
    if y.ndim == 2:
        steps = 1e-3 * np.eye(3)[1:]
        hessian = [
            [
                sum(s * t * half(full.x + s * a + t * b) for s in (-1, 1) for t in (-1, 1))
                for a in steps
            ]
            for b in steps
        ]
        assert effect.item() == pytest.approx(full.x[2], rel=1e-4)
        assert se.item() ** 2 == pytest.approx(np.linalg.inv(hessian)[1, 1] * 4e-6, rel=1e-3)


def test_survival_estimates_by_hand():
    y = np.array([[0, 1, 0], [2, 1, 0], [2, 0, 0], [2, 1, 0], [5, 0, 0]], float)
    np.testing.assert_allclose(kaplan_meier(y), [[0, 2, 5], [0.8, 0.4, 0.4]])
    risks = np.log([1, 2, 1, 4, 2.0])
    found = survival_at(y, risks, np.log([3.0]), np.zeros(1), np.array([0, 3, 6]))
    np.testing.assert_allclose(found, [[np.exp(-3 / 10), np.exp(-3 * (1 / 10 + 2 / 9)), np.nan]])
    assert concordance(y, risks[None], np.zeros(5, int)) == (0.5 + 1.5 + 2) / 8


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y: y[:, ::-1], "second column of y must be 1"),
        (lambda y: y * [-1, 1], "not negative"),
        (lambda y: y * [1, 0], "no events"),
        (lambda y: y[:, 0], "time and event"),
    ],
)
def test_bad_survival(change, words):
    with pytest.raises(InputError, match=words):
        fit_path(X, change(RESPONSES["cox"]), family="cox")


def test_other_codings_of_survival_and_no_censoring():
    y = RESPONSES["cox"]
    records = np.rec.fromarrays([y[:, 1] == 1, y[:, 0]], names="event,time")
    paths = [fit_path(X, form, lambdas=[0.1]).coef for form in (y, y + np.array([0, 1]), records)]
    np.testing.assert_array_equal(paths[1:], paths[:1] * 2)
    assert cross_validate(X, np.column_stack([y[:, 0], np.ones(45)])).converged.all()
