"""Mixed ancestry, peaks, rare variants, tables of allele counts, and many traits' guards."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from clusterlasso.analyses.association.peaks import find_peaks
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.polygenic.structure import followed_structure
from clusterlasso.analyses.polygenic.wording import structure_notes
from clusterlasso.analyses.traits.far_tail import far_p_value
from clusterlasso.analyses.traits.mix_ups import mixed_up
from clusterlasso.errors import InputError
from clusterlasso.matching.chromosomes import shared_prefix, standard_names
from clusterlasso.records.dataset import Design
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import contrasts_of
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.feature_tests.mixed_model import Genome
from clusterlasso.statistics.feature_tests.regression import associate, associate_each
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.problem import Problem
from support import frame, genotypes, prepare, said

SITES = np.repeat([*"3142"], 100), np.tile(np.arange(1, 101) * 200_000, 4)


def two_ancestries(rng, n=400):
    group = rng.random(n) < 0.4
    return rng.binomial(2, rng.beta(2.5, 2.5, (2, 400))[group * 1]).astype(float), group


def families(rng, n=400):
    """Four crosses of inbred parents, with about one crossover on each chromosome."""
    family, parents = rng.integers(4, size=n), rng.integers(2, size=(4, 2, 400))
    switches = rng.random((n, 400)) < np.where(np.arange(400) % 100, 0.01, 0.5)
    return 2.0 * parents[family[:, None], switches.cumsum(1) % 2, np.arange(400)], family


def test_ancestry_widens_no_locus():
    X, group = two_ancestries(rng := np.random.default_rng(0))
    y = X[:, 50] + X[:, 299] + 2 * group + rng.normal(size=len(X))
    loci = select_findings(sample_contrasts(Problem.of(X, y), None, sites=SITES), 0.1, SITES).loci
    assert {locus.region for locus in loci} == {
        ("3", 10_000_000, 10_400_000),
        ("4", 19_800_000, 20_000_000),
    }


def structure_of(X, y):
    problem, folds = Problem.of(X, y), np.arange(len(y)) % 4
    design = Design(covariates=problem.covariates, folds=folds)
    return followed_structure(problem, design, SITES[0], fit_mixture(problem, folds, None, 1), 1)


def test_an_ancestrys_environment_is_told_from_a_bred_trait():
    X, group = two_ancestries(rng := np.random.default_rng(1))
    noise = rng.normal(size=len(X))
    found = structure_of(X, y := 2 * group + noise)
    assert found.components == 1 and found.is_all and found.heritability.estimate < 0.15
    assert found.share == pytest.approx(np.corrcoef(group, y)[0, 1] ** 2, abs=0.02)
    assert "principal_components: 1" in structure_notes(found).warnings[0]
    assert structure_of(X, noise) is None
    X, _ = families(rng)
    found = structure_of(X, X @ rng.normal(0, 0.08, 400) + noise)
    assert found.are_families and not found.is_all and not structure_notes(found).warnings


def test_one_large_effect_is_no_structure():
    X = genotypes(400, 402, missing=0)[:, :400]
    assert structure_of(X, X[:, 7] + np.random.default_rng(2).normal(0, 0.3, 400)) is None


def test_peaks_are_one_for_each_cause():
    X, rng = genotypes(1500, 402, missing=0)[:, :400], np.random.default_rng(3)
    X[:, 20] = np.where(rng.random(1500) < 0.5, X[:, 8], X[:, 20])  # a distant, weak proxy
    X[:, 9] = X[:, 7] = X[:, 8]
    X[:, 399] = X[:, 230]
    positions = np.where(np.arange(400) == 399, 0, SITES[1])
    problem = Problem.of(X, X[:, [8, 62, 230]] @ [1, -0.5, 0.4] + rng.normal(size=1500))
    tests = associate_each(problem, None)
    ld = Disequilibrium(Adjusted.of(problem), GeneticMap(SITES[0], positions))
    peaks = find_peaks(tests, ld)
    assert tests.p_value[20] < 0.05 / 400 and len(peaks) == 3
    assert all(cause in peak.features for cause, peak in zip([8, 62, 230], peaks, strict=True))
    first = [j for j in range(12) if (X[:, j] == X[:, peaks[0].lead]).all()]
    assert peaks[0].lead_span == (positions[first[0]], positions[first[-1]])


def test_rare_variants_get_firths_effect_and_an_error_that_agrees_with_p():
    rng = np.random.default_rng(4)
    age, y = rng.normal(size=500), (np.arange(500) < 100) * 1
    X = rng.binomial(2, 0.3, (500, 4)) * 1.0
    X[:, 0], X[:, 1], X[:, 2] = np.arange(500) >= 480, np.arange(500) < 3, np.arange(500) % 99 == 0
    problem = Problem.of(X, y, (age + y)[:, None])
    contrasts = contrasts_of(problem, None)
    tests = associate(problem, contrasts, [Genome.without_kinship(contrasts[0].data, 0.0)])

    def penalised(coef, terms):
        mean = stats.logistic.cdf(terms @ coef)
        information = terms.T * (mean * (1 - mean)) @ terms
        return -stats.bernoulli.logpmf(y, mean).sum() - np.linalg.slogdet(information)[1] / 2

    designs = [np.column_stack([np.ones(500), age + y, x]) for x in X.T]
    expected = [optimize.minimize(penalised, np.zeros(3), (terms,)).x[2] for terms in designs]
    np.testing.assert_allclose(tests.effect, expected, atol=0.02)
    np.testing.assert_allclose(
        np.abs(tests.effect / tests.se)[:2], stats.norm.isf(tests.p_value[:2] / 2)
    )


@pytest.fixture
def counts(here):
    table = pd.DataFrame(genotypes(40, 12)).add_prefix("m").add_prefix("line", axis=0)
    places = {"chrom": np.repeat(["Gm10", "Gm02"], 6), "pos": np.arange(12, 0, -1) * 100}
    pd.DataFrame(places, table.columns).sample(frac=1, random_state=0).to_csv("m.csv")
    return table


@pytest.mark.parametrize("recode", [lambda t: t, lambda t: t - 1, lambda t: (t - 1).T])
def test_each_coding_gives_the_same_counts(counts, recode):
    recode(counts).to_csv("g.csv")
    pd.DataFrame({"y": range(40)}, counts.index).to_csv("s.csv")
    keys = {"features": "g.csv", "samples": "s.csv"}
    assert "'kind: genotypes'" in said(prepare(**keys))
    assert "'kind: genotypes'" not in said(prepare(**keys, kind="expression"))
    found = prepare(**keys, kind="genotypes", map="m.csv")
    assert found.genotypes and [*found.names] == [f"m{j}" for j in range(11, -1, -1)]
    assert [*found.var["chromosome"][[0, -1]], found.var["position"][0]] == ["Gm02", "Gm10", 100]
    np.testing.assert_allclose(frame(found), counts.fillna(counts.mean())[found.names], atol=1e-5)


@pytest.mark.parametrize(
    ("cell", "text", "words"),
    [
        (9, "id,chr,pos\nm1,1,5\n", r"'line3', marker 'm2': 9 is no count.*features: \[9\]"),
        (-1, "id,chr,pos\nm1,1,5\n", "-1 is no count"),
        (1, "id,where\nm1,5\n", "needs the columns 'chromosome' and 'position'"),
        (1, "id,chr,pos\nm1,1,far\n", "marker 'm1': 'far' is no position"),
        (1, "id,chr,pos\nm1,1,5\nm1,2,5\n", "'m1' in two places"),
    ],
)
def test_faults_of_a_table_or_its_map(counts, here, cell, text, words):
    counts.iloc[3, 2] = cell
    counts.to_csv("g.csv", index_label="id")
    (here / "m.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        prepare(features="g.csv", orientation="samples_in_rows", kind="genotypes", map="m.csv")


@pytest.mark.parametrize(
    ("text", "positions"),
    [
        ("id;chr;pos\nm1;1;4.755\nm2;1;3.321.482\n", [4755, 3_321_482]),
        ("id,LG,cM\nm1,1,0\nm2,1,12\n", [1, 12_000_000]),
        ("1 m1 0.5 70\n1 m2 0.7 90\n", [70, 90]),
    ],
)
def test_the_layouts_of_a_map(counts, here, text, positions):
    counts.to_csv("g.csv", index_label="id")
    (here / "m.csv").write_text(text)
    found = prepare(features="g.csv", orientation="samples_in_rows", kind="genotypes", map="m.csv")
    assert [*found.var["position"][:3]] == [*positions, 0]


def test_chromosomes_keep_their_names():
    names = np.array(["Gm01", "Gm20", "scaffold_7", "chrX"])
    assert standard_names(names, np.ones(4), "g.csv", None) == {
        n: n.removeprefix("chr") for n in names
    }
    assert shared_prefix(names) == "Gm" and not shared_prefix(["1", "2", "LG3"])


def test_a_familys_missing_calls_are_no_poor_dna(here):
    values, rng = genotypes(200, 600, missing=0.002), np.random.default_rng(5)
    values[:12, rng.random(600) < 0.2], values[150, rng.random(600) < 0.2] = np.nan, np.nan
    pd.DataFrame(values).add_prefix("m").add_prefix("L", axis=0).to_csv("g.csv", index_label="id")
    found = prepare(features="g.csv", orientation="samples_in_rows", kind="genotypes")
    (warning,) = (text for text in found.details.warnings if "Poor DNA" in text)
    assert "1 sample" in warning and "'L150'" in warning and "of 12 samples" in said(found)


def test_the_far_tail_of_a_trait_of_zeros_is_that_of_counting():
    rng, x, y = (
        np.random.default_rng(6),
        (np.arange(100) < 4) * 1.0,
        (np.arange(100) % 97 < 2) * 1.0,
    )
    y[[2, 97]] = 1, 0  # three of its four values fall on the four carriers
    x, y = stats.zscore(x), stats.zscore(y)

    def permute():
        return rng.permuted(np.tile(y, (1000, 1)), axis=1) / 10

    def p_value(errors):
        return far_p_value(
            (x @ y / 100) ** 2,
            (permute() @ x / 10) ** 2,
            lambda _: np.float32([x]),
            errors,
            permute,
        )

    assert 0.5 < p_value(y) / stats.hypergeom.sf(2, 100, 4, 4) < 2
    assert p_value(stats.norm.ppf(np.arange(0.5, 100) / 100)) == 0


def test_mixed_up_samples_are_named_and_no_others():
    rng = np.random.default_rng(7)
    calls, batch = rng.binomial(2, 0.3, (60, 150)) * 1.0, rng.normal(size=(150, 1))
    values = 2 * calls + rng.standard_t(3, calls.shape) * 0.6 + 3 * batch.T
    values[rng.random(values.shape) < 0.05] = np.nan
    assert not mixed_up(values, calls, batch)
    calls[:, [3, 90]] = calls[:, [90, 3]]
    assert mixed_up(values, calls, batch) == {3: 90, 90: 3}
