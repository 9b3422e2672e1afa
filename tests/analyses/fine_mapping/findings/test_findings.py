from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.stats import multivariate_normal

from clusterlasso import ClusterScreen
from clusterlasso.analyses.fine_mapping.findings.regions import region_of
from clusterlasso.analyses.fine_mapping.findings.selection import choose_sets, nearest_misses
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.posterior.inclusions import Inclusions
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.api import cluster_screen
from clusterlasso.errors import ConvergenceWarning
from clusterlasso.statistics import kinship
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.problem import Problem
from support import blocks, genotypes, survival_of

pytestmark = pytest.mark.filterwarnings("ignore:The sampler reached its limit")


@pytest.fixture
def shortest_chains(monkeypatch):
    monkeypatch.setattr(
        cluster_screen, "sample_contrasts", partial(sample_contrasts, most_sweeps=64)
    )


def sets(X, y, **options):
    findings = ClusterScreen().fit(X, y, **options).findings_
    return [sorted(finding.features.tolist()) for finding in findings]


def test_findings_are_as_sharp_as_the_data_allow():
    rng = np.random.default_rng(0)
    X = blocks(n=300)[0]
    X = X / X.std(0)
    X[:, 21], X[:, 31] = -2 * X[:, 20], X[:, 30] + 0.01 * rng.normal(size=300)
    y = X[:, 9] + X[:, 20] - X[:, 30] + 0.5 * rng.normal(size=300)
    screen = ClusterScreen().fit(X, y)
    assert sorted(sets(X, y)) == [[9], [20, 21], [30, 31]]
    assert screen.inclusion_[20] == screen.inclusion_[21] == pytest.approx(0.5, abs=0.01)
    for finding in screen.findings_:
        assert finding.inclusion.max() <= finding.probability <= finding.inclusion.sum() + 1e-12
        assert finding.variance_explained == pytest.approx(1 / y.var(), rel=0.2)


def test_misses_are_the_likeliest_small_sets_apart_from_the_findings():
    chances = {
        (0,): 0.95,
        (0, 1): 0.99,
        (1,): 0.25,
        (2,): 0.4,
        (2, 3): 0.42,
        (4,): 0.3,
        (4, 5): 0.6,
    }
    options = {frozenset(members): chance for members, chance in chances.items()}
    sizes = np.ones(6, int)
    assert choose_sets(options, sizes, 0.1) == [{0}]
    assert nearest_misses(options, sizes, {0}) == [{4, 5}, {2}, {1}]


def test_effects_are_those_of_a_joint_regression_in_the_users_units():
    rng = np.random.default_rng(1)
    X, age = rng.normal(size=(400, 30)) * rng.uniform(0.1, 10, 30), rng.normal(50, 9, 400)
    X[:, 1] += X[:, 0] / X[:, 0].std() * X[:, 1].std() / 2
    y = 7 * (X[:, 0] / X[:, 0].std() - X[:, 1] / X[:, 1].std()) + age + 3 * rng.normal(size=400)
    found = sorted(
        ClusterScreen().fit(X, y, age).findings_, key=lambda finding: finding.features[0]
    )
    design = np.column_stack([X[:, :2], age, np.ones(400)])
    coef, (squares,), *_ = np.linalg.lstsq(design, y)
    se = np.sqrt(squares / 396 * np.diag(np.linalg.inv(design.T @ design)))
    np.testing.assert_allclose([finding.effect for finding in found], coef[:2], rtol=1e-6)
    np.testing.assert_allclose(
        [finding.high - finding.low for finding in found], 3.932 * se[:2], rtol=1e-3
    )


def test_forty_effects_are_found_also_among_more_features_than_are_considered(shortest_chains):
    rng = np.random.default_rng(2)
    X, true = rng.normal(size=(600, 2500)), np.arange(40) * 60
    found = sets(X, X[:, true] @ rng.choice([-1, 1], 40) + rng.normal(size=600))
    assert {(j,) for j in true} <= set(map(tuple, found))
    assert len(found) <= 44


def test_the_backgrounds_likelihood_is_that_of_the_dense_covariance():
    rng, groups = np.random.default_rng(4), np.arange(40) // 4
    X, age = blocks(n=40, count=20)[0], rng.normal(size=40)
    data = Adjusted.of(Problem.of(X, 2 * rng.normal(size=10)[groups] + rng.normal(size=40), age))
    Z, contrasts = (X - X.mean(0)) / X.std(0), np.linalg.svd(data.basis)[2][2:]
    ours, dense = [], []
    for spectrum in Background.of(data, groups).spectra:
        scale = 0.7 * spectrum.freedom / spectrum.eigenvalues.sum()
        V = np.eye(40) + spectrum.ratio * np.equal.outer(groups, groups) + scale * Z @ Z.T / 80
        V, y = contrasts @ V @ contrasts.T, contrasts @ data.y
        dense.append(multivariate_normal(cov=V * (y @ np.linalg.solve(V, y)) / 38).logpdf(y))
        ours.append(spectrum.log_likelihood(data.y, spectrum.excess(0.7)))
    np.testing.assert_allclose(np.diff(ours), np.diff(dense), atol=1e-6)
    assert len(ours) == 3


@pytest.mark.parametrize("exact_samples", [2500, 10], ids=["exact", "top components"])
def test_a_hidden_batch_is_background(monkeypatch, shortest_chains, exact_samples):
    monkeypatch.setattr(kinship, "EXACT_SAMPLES", exact_samples)
    monkeypatch.setattr(kinship, "COMPONENTS", 20)
    rng, false, shares = np.random.default_rng(5), [], []
    for _ in range(50):  # one draw's false share has a standard deviation of 0.15
        batch = rng.normal(size=150)
        X = rng.normal(size=(150, 200)) + np.outer(batch, rng.normal(size=200))
        X[:, 7] = rng.normal(size=150)
        screen = ClusterScreen().fit(X, batch + 0.6 * X[:, 7] + 0.7 * rng.normal(size=150))
        assert screen.findings_[0].features.tolist() == [7]
        false.append(1 - 1 / len(screen.findings_))
        shares.append(screen.background_share_)
    assert np.mean(false) <= 0.1 < np.median(shares)


def test_replicates_with_one_label_count_as_one_sample():
    rng, patients = np.random.default_rng(6), np.arange(120) // 3
    profiles = rng.normal(size=(40, 100))
    X = profiles[patients] + 0.3 * rng.normal(size=(120, 100))
    assert sets(X, (profiles[:, 5] + 0.4 * rng.normal(size=40))[patients], groups=patients) == [[5]]
    noise = rng.normal(size=(8, 40))
    assert sum(len(sets(X, y[patients], groups=patients.astype(str))) for y in noise) <= 1


def test_two_cases_among_the_carriers_of_a_rare_allele_are_no_finding():
    X, y = genotypes(n=1000, missing=0), np.arange(1000) < 12
    X[:, 0] = np.isin(np.arange(1000), [0, 1, *range(500, 510)])
    assert np.corrcoef(X[:, 0], y)[0, 1] * 1000**0.5 > 4.9  # though Fisher's p is 0.008
    assert sets(X, y) == []
    X[:9, 0] = 1
    assert sets(X, y) == [[0]]


@pytest.mark.parametrize("seed", range(5))
def test_the_choice_of_sets_is_near_that_of_an_integer_program(seed):
    rng, sizes = np.random.default_rng(seed), np.ones(24, int)
    picks = [rng.choice(5, 512, p=rng.dirichlet([1, 1, 0.5, 0.5, 0.4])) for _ in range(6)]
    active = np.hstack([np.equal.outer(picked, np.arange(4)) for picked in picks])
    inclusions = Inclusions(np.stack([*map(Inclusions.pack, np.split(active, 2))], axis=1))
    estimates = inclusions.grow_sets(np.kron(np.eye(6), np.ones((4, 4))), sizes)
    grown = {members: estimate.probability for members, estimate in estimates.items()}
    chosen = choose_sets(grown, sizes, 0.1)
    assert sum(map(len, chosen)) == len(frozenset().union(*chosen))
    assert np.mean([1 - active[:, list(members)].any(1).mean() for members in chosen]) <= 0.1

    every = [
        s for g in range(6) for k in range(4) for s in combinations(range(4 * g, 4 * g + 4), k + 1)
    ]
    chance = np.array([active[:, members].any(1).mean() for members in every])
    uses = np.array([[j in members for members in every] for j in range(24)])
    limits = [LinearConstraint(uses, ub=1), LinearConstraint(0.9 - chance, ub=0)]
    best = milp(
        -chance / uses.sum(0), constraints=limits, integrality=1, bounds=Bounds(0, chance >= 0.5)
    )
    assert sum(grown[members] / len(members) for members in chosen) >= -0.95 * best.fun


def test_a_region_reaches_past_the_tight_neighbours_to_the_next_variants():
    X = genotypes(missing=0)
    data, chromosomes = Adjusted.of(Problem.of(X, X[:, 0])), np.array(["1"] * 18 + ["2"] * 222)
    ld = Disequilibrium(data, GeneticMap(chromosomes, np.arange(240) * 10))
    assert region_of(ld, np.array([8])) == ("1", 50, 120)
    assert region_of(ld, np.array([0, 14])) == ("1", 110, 170)
    assert region_of(ld, np.array([0])) is None


@pytest.mark.parametrize(
    ("options", "groups", "words"),
    [
        ({"fdr": 0}, None, "fdr must be"),
        ({}, [1, 2], "one id for each"),
        ({}, [np.nan] * 60, "missing"),
    ],
)
def test_bad_arguments(options, groups, words):
    with pytest.raises(ValueError, match=words):
        ClusterScreen(**options).fit(*blocks()[:2], groups=groups)


def test_survival_within_strata_is_not_misled_by_their_marker():
    rng, site = np.random.default_rng(8), np.arange(300) % 2
    X = rng.normal(size=(300, 60))
    X[:, 0] += 3 * site
    y = survival_of(0.8 * X[:, 7] + 2 * site)
    assert (sets(X, np.column_stack([y, site])), sorted(sets(X, y))) == ([[7]], [[0], [7]])


def test_findings_tell_which_classes_differ():
    rng, kinds = np.random.default_rng(9), np.arange(200) % 4
    X = rng.normal(size=(200, 60))
    X[:, 3] += 2 * (kinds == 2)
    X[:, 9] -= 2 * (kinds < 2)
    screen = ClusterScreen(family="multinomial").fit(X, kinds)
    assert {finding.features[0]: finding.tiers for finding in screen.findings_} == {
        3: [[2], [0, 1, 3]],
        9: [[2, 3], [0, 1]],
    }


def test_a_feature_that_separates_the_classes_has_a_finite_effect():
    X = np.random.default_rng(10).normal(size=(80, 30))
    (found,) = ClusterScreen().fit(X, X[:, 4] > 0).findings_
    assert 0 < found.low < found.high < 15


def test_a_credible_set_has_the_features_that_a_small_finding_leaves_out():
    """Sure findings spare enough of the false discovery rate to shrink one between two proxies."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 40))
    y = X[:, :9].sum(axis=1) + rng.normal(size=400)
    others = np.column_stack([X[:, :9], y, np.ones(400)])
    noise = rng.normal(size=400)
    X[:, 20] = X[:, 8] + 0.05 * (noise - others @ np.linalg.lstsq(others, noise)[0])
    screen = ClusterScreen().fit(X, y)
    (shrunk,) = [finding for finding in screen.findings_ if finding.probability < 0.9]
    assert (shrunk.features.tolist(), shrunk.credible_set) == ([8], [8, 20])
    assert shrunk.credible_probability > 0.99


def test_the_stated_monte_carlo_error_is_that_between_seeds(capfd):
    X, y, _ = blocks(n=50, count=10, spread=0.2)
    screens = [ClusterScreen(seed=seed).fit(X, y) for seed in range(8)]
    spread = np.std([screen.inclusion_ for screen in screens], axis=0, ddof=1)
    assert 0 < spread.max() < 0.03  # the largest of 40 estimates, each good to a quarter
    assert all(0 < f.error <= 0.02 for screen in screens for f in screen.findings_)
    assert capfd.readouterr() == ("", "")


def test_only_what_may_become_a_finding_is_polished(riboflavin):
    """Riboflavin's likeliest set has a probability of about 0.85."""
    problem, sweeps = Problem.of(*riboflavin), {}
    for fdr in (0.02, 0.3):
        contrasts = sample_contrasts(problem, None, fdr=fdr)
        findings = select_findings(contrasts, fdr).findings
        assert bool(findings) == (fdr == 0.3) and all(f.error <= 0.02 for f in findings)
        sweeps[fdr] = contrasts[0].posteriors[0].inclusions.sweeps
    assert sweeps[0.02] == 384 < sweeps[0.3]


def test_a_limit_of_effort_that_comes_first_is_told(shortest_chains):
    X = blocks(n=200, count=3, size=30, spread=0.3)[0]
    y = (X / X.std(0))[:, ::4].sum(axis=1) + np.random.default_rng(1).normal(size=200)
    with pytest.warns(ConvergenceWarning, match="effort is limited"):
        screen = ClusterScreen().fit(X, y)
    assert max(finding.error for finding in screen.findings_) > 0.02
