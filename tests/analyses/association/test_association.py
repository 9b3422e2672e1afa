import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from clusterlasso.analyses.association.genome import genomes_of
from clusterlasso.numerics.views import standardised
from clusterlasso.solver.mixture import fit
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics import kinship
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background, Contrast, contrasts_of
from clusterlasso.statistics.feature_tests import mixed_model
from clusterlasso.statistics.feature_tests.effects import Effects
from clusterlasso.statistics.feature_tests.mixed_model import Chromosome, Genome
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.problem import Problem
from support import blocks, classes_of, need


def linear_effects(data, groups, genome):
    background, effects = Background.of(data, groups), Effects.untested(data.matrix.p)
    model, solutions = mixed_model.solve_mixed_model(data, background, genome)
    for solution in solutions:
        tested = mixed_model.linear_effects(data, background.groups, model, solution)[0]
        effects.put(solution.features, tested)
    return effects


def results(X, y, covariates=None, groups=None, chromosomes=None):
    problem = Problem.of(X, y, covariates)
    parts = [(Adjusted.of(part), 1 - part.y.mean()) for part in problem.contrasts()]
    contrasts = [Contrast(data, Background.of(data, groups), share) for data, share in parts]
    if chromosomes is None:
        return associate(problem, contrasts)
    folds = (np.arange(len(y)) if groups is None else groups) % 2
    sites = chromosomes, (chromosomes > 0) * np.arange(1, len(chromosomes) + 1)
    mixture = fit_mixture(problem, folds, groups, 1)
    return associate(problem, contrasts, genomes_of(contrasts, sites, mixture))


def ancestries(n, p, count, rng, spread=0.2):
    population = np.arange(n) % count
    frequencies = rng.uniform(0.5 - spread, 0.5 + spread, (count, p))
    return rng.binomial(2, frequencies[population]).astype(float), population


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr(fit, "_MOST_SWEEPS", 100)


@pytest.fixture(params=["whole kinship", "top axes"])
def either_way(request, monkeypatch):
    """As for few samples, and as for many."""
    if request.param == "top axes":
        monkeypatch.setattr(kinship, "EXACT_SAMPLES", 10)
        monkeypatch.setattr(kinship, "COMPONENTS", 20)
    return request.param


def test_expression_gets_ordinary_regression():
    X, y, _ = blocks()
    age = X[:, 47] = np.random.default_rng(1).normal(size=60) + y
    found = results(X, y, age)
    for j in range(47):
        design = np.column_stack([X[:, j], age, np.ones(60)])
        coef, (squares,), *_ = np.linalg.lstsq(design, y)
        se = np.sqrt(squares / 57 * np.linalg.inv(design.T @ design)[0, 0])
        expected = coef[0], se, 2 * stats.t.sf(abs(coef[0] / se), 57)
        assert (found.effect[j], found.se[j], found.p_value[j]) == pytest.approx(expected)
    np.testing.assert_allclose(
        found.q_value[:47], stats.false_discovery_control(found.p_value[:47])
    )
    assert np.isnan([found.effect[47], found.q_value[47]]).all()  # it is the covariate
    assert found.inflation == pytest.approx(
        np.median(stats.chi2.isf(found.p_value[:47], 1)) / 0.454936
    )


def test_a_binary_response_gets_logistic_regression():
    X, y, _ = blocks(n=200, count=3)
    age = np.random.default_rng(1).normal(size=200)
    status = y + age > 4.5
    X[:, 11] = status + np.linspace(0, 0.5, 200)  # separates the classes
    found = results(X, status, age)

    def fit(design):
        model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10).fit(
            design, status
        )
        chance, full = model.predict_proba(design)[:, 1], np.column_stack([design, np.ones(200)])
        variance = np.linalg.inv(full.T * chance * (1 - chance) @ full)[0, 0]
        return model.coef_[0, 0], variance**0.5, 400 * log_loss(status, chance)

    null = fit(age[:, None])[2]
    for j in range(11):
        effect, se, deviance = fit(np.column_stack([X[:, j], age]))
        ours = found.effect[j], found.se[j], found.p_value[j]
        assert ours == pytest.approx((effect, se, stats.chi2.sf(null - deviance, 1)), rel=1e-3)
    assert np.log(found.p_value[11]) == pytest.approx(stats.chi2.logsf(null, 1), rel=1e-3)


def test_replicates_do_not_inflate_the_tests():
    rng, patients = np.random.default_rng(0), np.arange(200) // 4
    X = rng.normal(size=(50, 1000))[patients] + 0.3 * rng.normal(size=(200, 1000))
    for noise in (0, 0.5):
        y = rng.normal(size=50)[patients] + noise * rng.normal(size=200)
        assert results(X, y).inflation > 2.5
        assert results(X, y, groups=patients).inflation == pytest.approx(1, abs=0.2)


def test_the_mixed_model_agrees_with_gemma(shared, here, monkeypatch):
    need(shutil.which("gemma"), "gemma")
    bed = shared / "data/mouse/mouse_hs1940.bed"
    fam, bim = (pd.read_csv(bed.with_suffix(e), sep="\t", header=None) for e in (".fam", ".bim"))
    rows = np.flatnonzero(fam[5].notna())[:800]
    X, y = open_bed(bed, iid_count=len(fam)).read(dtype="float64")[rows], fam[5].to_numpy()[rows]
    kept = np.flatnonzero((np.abs(X.mean(0) - 1) < 0.9) & (X.std(0) > 0) & (bim[3] > 0))[::2]
    X, chromosomes = X[:, kept], bim[0].to_numpy()[kept]
    tested = chromosomes == 17
    for name, columns in (("tested", tested), ("others", ~tested)):
        to_bed(
            f"{name}.bed",
            X[:, columns],
            {"pheno": y.astype(str), "chromosome": chromosomes[columns]},
        )
    for flags in ("-bfile others -gk 2 -o k", "-bfile tested -k output/k.sXX.txt -lmm 1 -o a"):
        subprocess.run(["gemma", *flags.split()], check=True, capture_output=True)
    theirs = pd.read_csv("output/a.assoc.txt", sep="\t")
    # GEMMA has no sparse effects to subtract, and estimates γ from the other chromosomes.
    data = Adjusted.of(Problem.of(X, y))
    parts = [
        Chromosome(np.flatnonzero(columns), data.y, theirs.l_remle.median(), True)
        for columns in (tested, ~tested)
    ]
    monkeypatch.setattr(mixed_model, "_UNEXPLAINED_Z2", np.inf)
    genome = Genome(parts, data.y, 0.0, 1.0)
    ours = linear_effects(data, None, genome)
    effect, se = (figure[tested] * (data.unit * data.residual_sd)[tested] for figure in ours[:2])
    assert theirs.p_wald.min() < 1e-12
    np.testing.assert_allclose(effect, theirs.beta, atol=0.25 * theirs.se.min())
    np.testing.assert_allclose(se, theirs.se, rtol=0.05)
    assert np.corrcoef(ours.statistic[tested], (theirs.beta / theirs.se) ** 2)[0, 1] > 0.999
    monkeypatch.undo()
    whole = results(X, y, chromosomes=chromosomes)
    assert np.corrcoef(whole.log10_p[tested], np.log(theirs.p_wald))[0, 1] > 0.95


def test_the_tests_are_generalised_least_squares(either_way):
    rng, groups, chromosomes = np.random.default_rng(0), np.arange(600) // 3, np.arange(900) // 300
    X, population = ancestries(600, 900, 3, rng)
    age = rng.normal(size=600)
    data = Adjusted.of(Problem.of(X, rng.normal(size=600) + 0.1 * population + age, age))
    parts = [Chromosome(np.flatnonzero(chromosomes == c), data.y, 0.5, True) for c in range(3)]
    genome = Genome(parts, data.y, 0.4, 1.0)
    ours = linear_effects(data, groups, genome)
    others = data.matrix.take(np.arange(300, 900))
    covariance = np.eye(600) + 0.4 * np.equal.outer(groups, groups) + 0.5 * others.T @ others / 600
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    exact = []
    for row in data.take(np.arange(100)):
        design = whiten @ np.vstack([row, data.basis]).T
        coef, (squares,), *_ = np.linalg.lstsq(design, whiten @ data.y)
        exact.append((coef[0], np.sqrt(squares / 597 * np.linalg.inv(design.T @ design)[0, 0])))
    (effect, se), tolerance = np.transpose(exact), 1e-3 if either_way == "whole kinship" else 0.05
    if either_way == "whole kinship":
        basis = np.linalg.qr(whiten @ data.basis.T)[0]
        inverse = whiten.T @ (np.eye(600) - basis @ basis.T) @ whiten
        grouped = np.eye(600) + 0.4 * np.equal.outer(groups, groups)
        weighted = inverse @ data.y
        se *= np.sqrt(
            598 * weighted @ grouped @ weighted / (data.y @ weighted * np.sum(inverse * grouped))
        )
    np.testing.assert_allclose(ours.se[:100], se, rtol=tolerance)
    np.testing.assert_allclose(ours.effect[:100], effect, atol=3 * tolerance * se.mean())


def test_other_chromosomes_effects_add_power_and_no_false_signal(either_way):
    rng, chromosomes = np.random.default_rng(0), 1 + np.arange(1600) // 100
    X, causes = rng.binomial(2, 0.5, (500, 1600)).astype(float), np.arange(8) * 100
    y = X[:, causes].sum(axis=1) + rng.normal(size=500)
    found, plain = results(X, y, chromosomes=chromosomes), results(X, y)
    assert found.log10_p[causes].mean() < 3 * plain.log10_p[causes].mean()
    np.testing.assert_allclose(found.effect[causes], 1, atol=3 * found.se[causes].mean())
    assert np.mean((found.effect / found.se)[800:] ** 2) == pytest.approx(1, abs=0.15)


def test_a_proxy_on_another_chromosome_does_not_erase_a_locus():
    rng, chromosomes = np.random.default_rng(0), 1 + np.arange(600) // 100
    X = rng.binomial(2, 0.5, (300, 600)).astype(float)
    X[:, 500] = np.where(rng.random(300) < 0.95, X[:, 0], X[:, 500])
    y = X[:, 500] + rng.normal(size=300)
    found, plain = results(X, y, chromosomes=chromosomes), results(X, y)
    assert found.log10_p[0] < 0.7 * plain.log10_p[0] < -10


def test_markers_without_positions_are_tested_with_kinship(either_way):
    rng = np.random.default_rng(0)
    X, population = ancestries(400, 1000, 8, rng, 0.35)
    y = rng.normal(size=8)[population] + X[:, 3] + rng.normal(size=400)
    found = results(X, y, chromosomes=np.zeros(1000, int))
    assert results(X, y).inflation > 3
    assert found.mixed and found.inflation == pytest.approx(1, abs=0.2)
    assert found.p_value.argmin() == 3 and found.p_value[3] < 1e-8


def test_one_region_gets_ordinary_regression():
    X, y, _ = blocks()
    found = results(X, y, chromosomes=np.ones(48, int))
    assert not found.mixed
    np.testing.assert_allclose(found.p_value, results(X, y).p_value)


@pytest.mark.parametrize("kind", ["log-normal", "rare cases"])
def test_rare_alleles_have_right_tails(kind):
    rng, counts = np.random.default_rng(0), np.zeros(2)
    X = rng.binomial(2, 0.02, (1000, 2000)).astype(float)
    problem = Problem.of(X, X[:, 0])
    for _ in range(10):
        y = rng.lognormal(0, 1.5, 1000) if kind == "log-normal" else rng.permutation(1000) < 10
        problem = Problem.of(problem.matrix, y)
        contrasts = contrasts_of(problem, None)
        found = associate(problem, contrasts, [Genome.without_kinship(contrasts[0].data, 0.0)])
        t = problem.matrix.take(np.arange(2000)) @ (y - y.mean()) / y.std() / np.sqrt(1000)
        counts += (found.p_value < 1e-3).sum(), (np.abs(t) > stats.norm.isf(5e-4)).sum()
    assert 5 < counts[0] <= 30 and counts[1] > 80  # of 20 expected


def test_among_very_many_variants_only_weak_ones_are_approximate(monkeypatch):
    rng, population = np.random.default_rng(0), np.arange(200) % 4
    X = rng.binomial(2, rng.uniform(0.3, 0.7, (4, 1500))[population]).astype(float)
    y, chromosomes = population + X[:, 3] + rng.normal(size=200), 1 + np.arange(1500) // 500
    exact = results(X, y, chromosomes=chromosomes)
    monkeypatch.setattr(mixed_model, "_EXACT_WORK", 0)
    quick, strong = results(X, y, chromosomes=chromosomes), exact.p_value < 0.003
    assert strong.sum() > 1 and (quick.p_value != exact.p_value).mean() > 0.9
    np.testing.assert_allclose(quick.p_value[strong], exact.p_value[strong], rtol=1e-3)
    assert np.quantile(np.abs(quick.se / exact.se - 1), 0.95) < 0.1


@pytest.mark.parametrize("n", [400, kinship.EXACT_SAMPLES + 100])
def test_ancestry_is_taken_out(n):
    rng, population = np.random.default_rng(0), np.arange(n) % 4
    X = rng.binomial(2, rng.uniform(0.2, 0.8, (4, 1500))[population]).astype(float)
    y, chromosomes = population + 0.6 * X[:, 3] + rng.normal(size=n), 1 + np.arange(1500) // 300
    known = results(X, y, np.equal.outer(population, [1, 2, 3]))
    found = results(X, y, chromosomes=chromosomes)
    assert results(X, y).inflation > 5
    assert found.inflation == pytest.approx(1, abs=0.15)
    assert found.p_value.argmin() == 3
    # The ancestries' difference raises γ too, which costs some of the precision of knowing them.
    assert np.median(found.se) < 1.25 * np.median(known.se)
    assert np.corrcoef(found.effect, known.effect)[0, 1] > 0.85


def test_several_classes_get_the_multinomial_likelihood_ratio_test():
    X, y, _ = blocks(n=150, count=3)
    kinds, age = classes_of(y), np.random.default_rng(1).normal(size=(150, 1))

    def deviance(design):
        model = LogisticRegression(C=1e9, tol=1e-10, max_iter=1000).fit(design, kinds)
        return 2 * log_loss(kinds, model.predict_proba(design), normalize=False)

    gains = [deviance(age) - deviance(np.hstack([age, X[:, [j]]])) for j in range(12)]
    np.testing.assert_allclose(results(X, kinds, age).p_value, stats.chi2.sf(gains, 2), rtol=1e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_top_components_know_nothing_of_a_simulated_trait(monkeypatch, seed):
    monkeypatch.setattr(kinship, "EXACT_SAMPLES", 0)
    monkeypatch.setattr(kinship, "COMPONENTS", 16)
    X, noise = np.random.default_rng(9).normal(size=(400, 900)), np.random.default_rng(seed)
    axes = np.linalg.qr(kinship.kinship_root(standardised(X)).T)[0]
    assert np.square(noise.normal(size=400) @ axes).sum() < stats.chi2.isf(1e-3, 16)
