"""The preparation and the scan of many traits, without the workflow."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clusterlasso.analyses.traits.beta_approximation import adjusted_p_value
from clusterlasso.analyses.traits.fine_mapping import no_effect_weight
from clusterlasso.analyses.traits.scan import _robust_residuals, scan_trait
from clusterlasso.analyses.traits.windows import Windows
from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.numerics.views import standardised
from clusterlasso.preparation.features.genes import place_genes
from clusterlasso.preparation.samples.join import current_variables
from clusterlasso.preparation.traits.build import build_traits
from clusterlasso.readers.expression.phenotype_bed import is_phenotype_bed, read_phenotype_bed
from clusterlasso.readers.shapes import ReadOptions
from clusterlasso.records.dataset import Relatives
from clusterlasso.records.traits import Place
from clusterlasso.statistics.kinship import kinship_root
from support import dataset, genotypes, prepare, said, write_genotypes

N = 120


def prepared(values, counts=None, families=False, names=None, genes=None, **traits):
    """`values` are traits × samples, of a plain table."""
    samples = write_genotypes("g", genotypes(N) if counts is None else counts)
    if not families:
        Path("g.fam").write_text("".join(f"0 {name} 0 0 0 -9\n" for name in samples))
    names = names or [f"t{k}" for k in range(len(values))]
    pd.DataFrame(values, names, samples).to_csv("t.csv", index_label="gene")
    keys = {"features": "g.bed", "traits": {"file": "t.csv"} | traits}
    features, settings, alone = prepare(**keys), dataset(**keys), np.arange(len(samples))
    variables = current_variables(features.roster, settings.preparation.reading, samples)
    genes = genes and place_genes(Path(genes), features.catalogue, Notes())
    matrix = build_traits(
        Path("t.csv"), settings.trait_options(), features.catalogue, variables,
        Relatives(clear=alone, likely=alone), None, genes, Notes(),
    )  # fmt: skip
    return Windows(features, matrix, kinship_root(standardised(features)), traits.get("window"))


def p_values(windows):
    count = len(windows.traits.names)
    return np.array([scan_trait(windows, k, 200, 1).p_value for k in range(count)])


@pytest.mark.parametrize("nominal", [1e-2, 1e-4, 1e-12])
def test_the_p_value_over_independent_variants_is_sidaks(nominal):
    freedom, variants = 200, 50
    by_chance = np.random.default_rng(0).beta(0.5, freedom / 2, (20_000, variants)).max(axis=1)
    found = adjusted_p_value(stats.beta.isf(nominal, 0.5, freedom / 2), by_chance, freedom)
    exact = -np.expm1(variants * np.log1p(-nominal))
    assert np.log(found) == pytest.approx(np.log(exact), rel=0.03)


def test_a_trait_with_one_outlier_gets_no_p_value_beyond_its_permutations():
    by_chance = np.repeat([0.02, 0.03, 0.5], [500, 400, 100])
    assert adjusted_p_value(0.5, by_chance, 100) > 0.07
    assert adjusted_p_value(0.5, np.full(1000, 0.5), 100) == 1


def test_many_covariates_do_not_hide_a_traits_outliers_from_the_permutations():
    rng = np.random.default_rng(0)
    basis, errors = np.linalg.qr(rng.normal(size=(300, 60)))[0], rng.normal(size=300)
    errors[0] = 50
    least_squares = errors - basis @ (basis.T @ errors)
    assert least_squares[0] < 43
    assert _robust_residuals(least_squares, basis)[0] == pytest.approx(50, abs=2)


@pytest.mark.parametrize(("with_qtl", "odds"), [(0.8, 0.2 / 0.8), (1, 0.05 / 0.95), (0.1, 1 / 1.5)])
def test_the_prior_odds_of_no_qtl_are_learnt_from_all_traits_but_never_raised(with_qtl, odds):
    p_values = np.random.default_rng(0).random(20_000)
    p_values[: round(with_qtl * len(p_values))] *= 1e-4
    assert no_effect_weight(np.append(p_values, np.nan)) / 1.5 == pytest.approx(odds, rel=0.05)
    assert no_effect_weight(p_values[:3]) == 1


def test_families_do_not_pass_for_qtl(here):
    rng, family = np.random.default_rng(0), np.arange(N) // 4
    counts = np.where(rng.random((N, 240)) < 0.7, genotypes(N)[4 * family], genotypes(N, seed=1))
    values = 1.5 * rng.normal(size=(150, N // 4))[:, family] + rng.normal(size=(150, N))
    assert np.mean(p_values(prepared(values, counts)) <= 0.05) > 0.3
    allowed_for = prepared(values, counts, families=True)
    assert allowed_for.traits.are_related and np.mean(p_values(allowed_for) <= 0.05) < 0.1


def test_hidden_factors_reveal_a_qtl_under_a_batch(here):
    rng, counts = np.random.default_rng(0), genotypes(N, missing=0)
    values = np.outer(rng.normal(8, 1, 60), rng.normal(size=N)) + rng.normal(size=(60, N))
    values[0] += 1.2 * counts[:, 30]
    masked, revealed = (prepared(values, counts, hidden_factors=count) for count in (0, 1))
    assert scan_trait(masked, 0, 200, 1).p_value > 0.01
    test = scan_trait(revealed, 0, 200, 1)
    assert test.p_value < 1e-6 and test.lead // 6 == 5


def test_skewed_counts_are_warned_of_until_they_are_transformed(here):
    values = np.random.default_rng(0).lognormal(4, 1.5, (40, N)).round()
    values[-1] = np.arange(N) == 0
    assert "normal_scores" in said(prepared(values).traits)
    traits = prepared(values, transform="counts", normal_scores=True).traits
    assert not traits.warnings and "CPM" in traits.problems[-1]
    assert np.abs(stats.skew(traits.values[:-1], axis=1)).max() < 0.01


def test_traits_are_placed_at_their_genes_by_name_or_id(here):
    line = 'chr{}\t.\tgene\t{}\t{}\t.\t{}\t.\tgene_id "{}"; gene_name "{}";\n'.format
    Path("g.gtf").write_text(
        line(1, 5000, 9000, "+", "ENSG00000000001.3", "A")
        + line(2, 150_000, 160_000, "-", "ENSG00000000002.1", "B")
        + line(1, 20_000, 21_000, "+", "x", "TWICE")
        + line(1, 90_000, 91_000, "+", "y", "TWICE")
    )
    values, names = np.random.default_rng(0).normal(size=(4, N)), ["A", "ENSG00000000002.7"]
    windows = prepared(values, names=[*names, "TWICE", "C"], genes="g.gtf", window=2000)
    places = [Place("1", 5000, 5000, "+"), Place("2", 160_000, 160_000, "-"), None, None]
    assert windows.traits.places == places
    assert windows.variants(1).tolist() == [157, 158, 159, 160, 161]
    assert "several genes" in windows.traits.problems[2] and "no gene" in windows.traits.problems[3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"window": 1000}, "t.csv: a 'window' needs the positions.*remove 'window'"),
        ({"hidden_factors": 9}, "9 hidden factors are too many for 5 traits"),
        ({"hidden_factors": 200}, "too few samples"),
    ],
)
def test_what_cannot_work_is_refused_with_its_remedy(here, keys, message):
    with pytest.raises(InputError, match=message):
        prepared(np.random.default_rng(0).normal(size=(5, N)), **keys)


@pytest.mark.parametrize(
    "text",
    [
        "#chr\tstart\tend\tid\ta\tb\n1\t99999\t1e+05\tg\t1\t2\n",
        "#chr\tstart\tend\tid\ta\tb\n1\t99999.0\t100000.0\tg\t1\t2\n",
        '"#chr"\t"start"\t"end"\t"id"\t"a"\t"b"\n"1"\t99999\t100000\t"g"\t1\t2\n',
        "chr,start,end,id,a,b\n1,99999,100000,g,1,2\n",
        "Exported traits\n\n#chr;start;end;id;a;b\n1;99999;100000;g;1;2\n",
    ],
)
def test_a_phenotype_bed_is_read_as_r_pandas_and_spreadsheets_write_it(here, text):
    (path := Path("t.bed")).write_text(text)
    assert is_phenotype_bed(path)
    read = read_phenotype_bed(path, ReadOptions(), Notes())
    assert (read.annotation["start"], read.annotation["end"]) == (["99999"], ["100000"])
    assert (read.features, read.samples) == (["g"], ["a", "b"])
    assert read.values.tolist() == [[1], [2]]


@pytest.mark.parametrize("start", ["13.999", "-1", "NA", "100001", "1.5e0"])
def test_a_start_that_is_no_position_is_refused(here, start):
    Path("t.bed").write_text(f"#chr\tstart\tend\tid\ta\tb\n1\t{start}\t100000\tg\t1\t2\n")
    with pytest.raises(InputError, match=r"line 2: .* are not a start and an end"):
        read_phenotype_bed(Path("t.bed"), ReadOptions(), Notes())
