"""The rules by which two files mean the same thing."""

from importlib.metadata import version
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from msgspec import structs

from clusterlasso import ClusterLassoCV, ClusterScreen
from clusterlasso.commands.cli import main
from clusterlasso.errors import InputError
from clusterlasso.limits import check_shape
from clusterlasso.matching.causes import likely_cause
from clusterlasso.matching.chromosomes import human_build, standard_names
from clusterlasso.matching.classes import match_classes
from clusterlasso.matching.genes import match_ids, single_symbols
from clusterlasso.matching.samples import in_order_of
from clusterlasso.notes import Notes
from clusterlasso.preparation.new_samples import drift
from clusterlasso.preparation.new_samples.variants import match_variants, matched_counts
from clusterlasso.readers.annotation.genes import read_genes
from clusterlasso.readers.annotation.tables import read_annotation
from clusterlasso.readers.features import read_features
from clusterlasso.readers.shapes import ReadOptions
from clusterlasso.report.annotation import descriptive
from support import STUDY, blocks, plain_response, prepare, respond, write_genotypes, write_study


def classes(names):
    """The last is the positive one, and a ! says that the config states it."""
    levels = names.rstrip("!").split()
    made = plain_response(np.zeros(6), "binomial" if len(levels) == 2 else "multinomial", levels)
    return structs.replace(made, has_stated_case=names.endswith("!"))


@pytest.mark.parametrize(
    ("first", "second", "numbers"),
    [
        ("1 2", "0 1", [0, 1]),
        ("0 1", "1 2", [0, 1]),
        ("0 1", "control case", [0, 1]),
        ("Normal Tumor", "tumor normal!", [1, 0]),
        ("A B!", "X Y!", [0, 1]),
        ("A B", "X B", [0, 1]),
        ("1.0 2.0 3.0", "3 2 1", [2, 1, 0]),
        ("A B", "X Y!", None),
        ("normal tumor", "metastasis tumor2", None),
        ("0 1 2", "1 2 3", None),
    ],
)
def test_classes(first, second, numbers):
    arguments = classes(first), classes(second), "place", Notes()
    if numbers:
        assert [*match_classes(*arguments).values()] == numbers
    else:
        with pytest.raises(InputError, match="the classes of 'y' are"):
            match_classes(*arguments)


def test_ids_match_in_any_version_unless_that_is_ambiguous():
    theirs = ["ENSG00000000002.7", "gene:ENSG00000000001", "NM_000546.6", "AT1G01010.2"]
    theirs += ["ENSG00000000003.1", "ENSG00000000003.2", "ENSG00000000002.7_PAR_Y"]
    ours = ["ENSG00000000001.5_2", "ENSG00000000002.9", "NM_000546", "AT1G01010.1"]
    ours += ["ENSG00000000003", "ENSG00000000003.2"]
    assert match_ids(ours, theirs).tolist() == [1, 0, 2, -1, -1, 5]


def test_an_annotation_matches_in_any_version_and_says_why_much_does_not(here):
    ids = [f"ENSG{k:011}" for k in range(10)]
    Path("a.tsv").write_text("id\tsymbol\n" + "".join(f"{n}.3\tS{n[-1]}\n" for n in ids[::-1]))
    found = read_annotation(Path("a.tsv"), [f"{n}.1" for n in ids], notes := Notes())
    assert found == {"symbol": [f"S{k}" for k in range(10)]} and not notes.warnings
    read_annotation(Path("a.tsv"), [ids[0], "7157", "672"], notes)
    assert "2 of the 3 features (67%). One side has Entrez ids" in notes.warnings[0]


def test_symbols_and_the_words_beside_a_name():
    ids = np.array(["p1", "p2", "p3", "p4"], object)
    cells = {"Gene Symbol": ["---", "A /// B", "C;C;D", ""], "Length": ["5", "70", "1;2", "9"]}
    cells["label"] = ["kinase, alpha", "b", "c", "d"]
    annotation = {name: np.array(values, object) for name, values in cells.items()}
    assert [*single_symbols(annotation, None, ids)] == ["p1", "A", "C", "p4"]
    assert [*single_symbols(annotation, "label", ids)] == cells["label"]
    assert [*descriptive(annotation)] == ["Gene Symbol", "label"]
    with pytest.raises(InputError, match="Did you mean 'label'"):
        single_symbols(annotation, "lable", ids)


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        ("cg00000029", "cg00000029_TC21", "EPICv2's suffixes"),
        ("TP53", "7157", "Entrez ids"),
        ("TP53", "Trp53 Tp53", "upper and lower case"),
        ("ENSG00000141510", "ENSMUSG00000059552", "different species"),
        ("ENSG00000141510", "ENST00000269305", "transcript ids"),
    ],
)
def test_the_likely_cause(ours, theirs, words):
    assert words in likely_cause(ours.split(), theirs.split())


def test_overlapping_genes_of_one_name_stay_apart(here):
    lines = [
        f'1\t.\tgene\t{a}\t{a + 50}\t.\t+\t.\tgene_id "G{a}"; gene_name "U6";' for a in (1, 30)
    ]
    Path("g.gtf").write_text("\n".join(lines))
    assert [gene[2:4] for gene in read_genes(Path("g.gtf"), Notes())] == [(1, 51), (30, 80)]


@pytest.mark.parametrize(
    ("names", "position", "source", "build", "standard"),
    [
        ("1 23 24 25 26", 900, "g.bed", None, "1 X Y X MT"),
        ("chr1 23 chrM", 900, "g.vcf", None, "1 X MT"),
        ("23 25 26 X", 900, "g.bed", None, "23 25 26 X"),
        ("23 25 26", 900, "g.vcf.gz", None, "23 25 26"),
        ("23 25 26", 900, "g.vcf.gz", "hg19", "X X MT"),
        ("23 25 26", 900, "g.bed", "Oar_v4.0", "23 25 26"),
        ("23 26", 5e6, "g.bed", None, "23 26"),
        ("23 25", 3e7, "g.bed", None, "23 25"),
        ("23 29", 900, "g.bed", None, "23 29"),
    ],
)
def test_plinks_codes_are_not_for_other_species(names, position, source, build, standard):
    ours = np.array(names.split(), object)
    found = standard_names(ours, np.full(len(ours), position), source, build)
    assert [found[name] for name in ours] == standard.split()
    assert [*map(human_build, ["GRCh38.p14", "hg19", "GRCm39"])] == ["GRCh38", "GRCh37", None]


@pytest.mark.parametrize("turned", [range(0), range(40), range(0, 40, 3)], ids=len)
def test_ambiguous_variants_follow_the_others_or_else_their_frequencies(here, turned):
    frequencies = np.r_[np.tile([0.15, 0.8], 19), 0.5, 0.5]
    counts = np.random.default_rng(0).binomial(2, frequencies, (200, 40)) * 1.0
    alleles = ["AG", "CT", "AT", "GC"] * 10
    other = str.maketrans("ACGT", "TGCA")
    write_genotypes("t", counts[:100], alleles)
    theirs = [pair.translate(other) if j in turned else pair for j, pair in enumerate(alleles)]
    write_genotypes("n", counts[100:], theirs)
    file, ambiguous = (
        read_features("n.vcf", ReadOptions(), Notes()),
        np.flatnonzero(np.arange(40) % 4 > 1),
    )
    found = match_variants(file, np.arange(100), prepare(features="t.vcf").catalogue, ambiguous)
    ((features, values),) = matched_counts(file, np.arange(100), found)
    assert features.tolist() == ambiguous[: 18 if len(turned) == 14 else 20].tolist()
    np.testing.assert_array_equal(values, counts[100:, features])


def test_a_shift_is_told_from_another_mix_of_cases(riboflavin):
    X, y = riboflavin[0].to_numpy(), riboflavin[1]
    rng, warned = np.random.default_rng(0), np.zeros(3)
    for _ in range(20):
        old, new = np.split(rng.permutation(len(y)), [40])
        cohorts = X[new], X[new[y[new] > np.median(y)]], X[new] + rng.normal(size=1000) * X.std(0)
        for k, cohort in enumerate(cohorts):
            drift.warn_of_shift("new", cohort, X[old], y[old], notes := Notes())
            warned[k] += len(notes.warnings)
    assert max(warned[:2]) <= 1 and warned[2] == 20


@pytest.mark.parametrize("order", [["id", "a", "b"], ["a", "b", "id"], ["b", "id", "a"]])
def test_a_file_of_covariates_loses_only_its_ids(here, order):
    samples = write_study(here)[1].assign(a=lambda t: t.age, b=lambda t: t.noise)
    samples.rename_axis("id").reset_index()[order][::-1].to_csv("c.csv", index=order[0] == "b")
    assert {term.column for term in respond(**STUDY, covariates="c.csv").design.terms} == {"a", "b"}


@pytest.mark.parametrize(("name", "is_sorted"), [("Idx", True), ("Nr", False), ("lfd", True)])
def test_a_column_that_counts_the_rows_is_no_feature(here, name, is_sorted):
    features = write_study(here)[0]
    features.insert(2, name, np.arange(1, 61) if is_sorted else np.arange(60, 0, -1))
    features.to_csv("x.csv")
    assert prepare(**STUDY).shape == (60, 48)


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("covariate-file-first-column-lost", 0, "PC1 "),
        ("turned-covariates-numbered-samples", 0, "100 samples by"),
        ("gff3-id-is-no-id", 0, "10 traits"),
        ("gtf-lift37-version", 0, "10 traits"),
    ],
)
def test_check(case, capsys, name, status, words):
    case(name)
    assert main(["check"]) == status
    said = capsys.readouterr().out
    assert words in said and "cannot be screened" not in said


def test_a_newer_h5ad_is_read_or_called_newer(case):
    (keys,) = case("h5ad-0.14-layer")
    if tuple(map(int, version("anndata").split(".")[:2])) >= (0, 14):
        assert prepare(**keys).shape == (30, 20)
    else:
        with pytest.raises(InputError, match="newer than the installed anndata"):
            prepare(**keys)


def test_refusals_name_their_true_cause(here):
    Path("x.adat").write_text("!Checksum\tabc\n^HEADER\n!AssayVersion\tV4\n")
    with pytest.raises(InputError, match="SomaScan"):
        prepare(features="x.adat")
    with pytest.raises(InputError, match=r"g.fam has 2,000,000 samples, which"):
        check_shape("g.fam", 2_000_000)


def test_a_series_beside_an_anndata_is_matched_by_its_index():
    X, y, _ = blocks()
    adata = anndata.AnnData(X, pd.DataFrame(index=[f"c{i}" for i in range(60)]))
    series = pd.Series(y, adata.obs_names)
    first, second = (ClusterScreen(k=3).fit(adata, one) for one in (series, series.sort_values()))
    np.testing.assert_array_equal(first.scores_, second.scores_)
    assert first.set_output(transform="pandas").transform(adata).index.equals(adata.obs_names)
    assert in_order_of(adata.obs_names, series[5:].to_frame(), "y")[0].isna().sum() == 5
    with pytest.warns(UserWarning, match="paired by position"):
        ClusterLassoCV("lasso", folds=3).fit(adata.to_df(), series.sort_values())


@pytest.mark.parametrize("estimator", [ClusterScreen(), ClusterLassoCV("lasso")])
def test_a_missing_group_is_refused(estimator):
    X, y, _ = blocks()
    with pytest.raises(InputError, match="none missing"):
        estimator.fit(X, y, groups=pd.array(["a", "b", pd.NA] * 20, "string"))
