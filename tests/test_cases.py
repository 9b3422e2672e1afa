"""Each input of the shared `cases` gives the value that its expected.txt calls right."""

import re

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from clusterlasso.commands.cli import main
from clusterlasso.errors import InputError
from support import frame, prepare, respond, run, said, table

KINDS = ("joins", "missing", "not-features", "meaning", "formats", "prediction")
GENES = [f"gene{j:02}" for j in range(1, 21)]
REFUSED = {
    "barcode-prefix": "differ by a suffix: 'PROJ-AB-1000' is part of 'PROJ-AB-1000-01A'",
    "row-numbers-as-ids": "'column1' and 'animal'.* pair the samples differently",
    "same-iid-csv": "both ids are needed.* FID and IID",
    "not-available-as-class": "is constant: always 'YES', or missing",
    "xlsx-formulas": "cell C2: 60 formulas never calculated",
    "plink-ped": "'plink --file PREFIX --make-bed'",
    "class-spelling": "'CASE', 'case' differ only in their spelling",
    "hapmap-text": "HapMap file. Convert it to VCF",
    "tetraploid-vcf": "calls are polyploid",
}
# Samples of the response, and features. None raises a warning.
CLEAN = {
    "patient-table": (60, 20),
    "short-numeric-ids": (60, 30),
    "transposed-sample-table": (60, 20),
    "vcf-doubled-ids": (60, 30),
    "eigenvec-replaces-phenotype": (60, 30),
    "nd-class-in-row": (60, 20),
    "not-available-in-numbers": (53, 20),
    "plink-raw-minus9": (58, 30),
    "psam-none": (39, 20),
    "sex-coded-0-1": (60, 30),
    "detection-pval-columns": (12, 20),
    "expression-bed": (60, 20),
    "expression-bed-gz": (60, 20),
    "htseq-summary-rows": (40, 30),
    "plink-raw-columns": (60, 30),
    "total-row": (12, 6),
    "class-direction": (60, 20),
    "covariate-with-unit": (40, 15),
    "h5ad-categorical": (60, 20),
    "haploid-dosage": (60, 20),
    "bgen": (60, 30),
    "bimbam-dosage-first-snp-lost": (60, 12),
    "bimbam-no-header": (60, 12),
    "cls-file": (60, 20),
    "geo-as-sample-table": (12, 20),
    "geo-packed-characteristics": (40, 15),
    "per-chromosome": (60, 60),
    "pvar-zst": (60, 20),
    "vcf-xz-abort": (60, 20),
    "chromosome-23": (60, 20),
    "predict-indel": (60, 20),
}
WARNED = {
    "genotype-table-missing-code": "its value 9 lies far outside",
    "missing-code-999": "'bmi': -999 .* 'age': -9 ",
    "protein-groups": "'transform: log2'",
    "fractional-counts-no-warning": "looks like raw counts",
    "log-cpm-of-logged": "these are not counts",
    "comment-header-rows": "nothing tells which class is the case",
}


def test_no_case_is_left_out(shared):
    names = {path.name for kind in KINDS for path in (shared / "cases" / kind).iterdir()}
    assert names == {*REFUSED, *CLEAN, *WARNED}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(case, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        respond(**case(name)[0])


@pytest.mark.parametrize("name", CLEAN)
def test_read_without_a_warning(case, name):
    for keys in case(name):
        features, response = prepare(**keys), respond(**keys)
        assert (len(response.y), features.shape[1]) == CLEAN[name]
        assert features.details.warnings + response.warnings == []


@pytest.mark.parametrize("name", WARNED)
def test_warned(case, name):
    (keys,) = case(name)
    warnings = " ".join(prepare(**keys).details.warnings + respond(**keys).warnings)
    assert re.search(WARNED[name], warnings)


def correlations(keys):
    response = respond(**keys)
    X = frame(prepare(**keys)).iloc[response.samples]
    return X.corrwith(pd.Series(response.y, X.index)).abs()


def test_the_fams_phenotype_is_not_an_eigenvector(case):
    response = respond(**case("eigenvec-replaces-phenotype")[0])
    assert response.y.tolist() == (np.loadtxt("g.fam", usecols=5) - 1).tolist()
    assert (
        response.design.covariates.tolist() == np.loadtxt("pcs.eigenvec", usecols=(3, 4)).tolist()
    )
    assert [term.column for term in response.design.terms] == ["PC2", "PC3"]


@pytest.mark.parametrize(
    ("name", "keys", "best", "value"),
    [
        ("row-numbers-as-ids", {"id_column": "animal"}, "gene05", 0.97),
        ("genotype-table-missing-code", {"missing": 9}, "m5", 0.90),
    ],
)
def test_the_key_that_the_message_names_gives_the_planted_feature(case, name, keys, best, value):
    found = correlations(case(name)[0] | keys)
    assert (found.idxmax(), found.max()) == (best, pytest.approx(value, abs=0.01))


@pytest.mark.parametrize("missing", [[-999, -9], {"bmi": -999, "age": [-9]}])
def test_the_users_missing_codes(case, missing):
    response = respond(**case("missing-code-999")[0], missing=missing)
    assert (len(response.y), response.warnings) == (55, [])


def test_patients_join_through_their_samples(case):
    (keys,) = case("patient-table")
    merged = table("sample.tsv").merge(table("patient.tsv")).set_index("SAMPLE_ID")
    for order in (keys["samples"], keys["samples"][::-1]):
        features = prepare(**keys | {"samples": order})
        assert features.obs["y"].tolist() == merged.y[features.samples].tolist()


def test_a_table_on_its_side(case):
    response = respond(**case("transposed-sample-table")[0])
    given = pd.read_csv("cov.txt", sep="\t", index_col=0)
    assert (response.y.tolist(), response.design.covariates[:, 0].tolist()) == (
        given.loc["y"].tolist(),
        given.loc["PC1"].tolist(),
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nd-class-in-row", "'ND' (30), 'HFD' (30)"),
        ("plink-raw-minus9", "'2' (29 samples), against '1' (29)"),
        ("h5ad-categorical", "categorical, as declared: '1' (20), '2' (20), '3' (20)"),
        ("covariate-with-unit", "numeric: 40 to 64 y"),
        ("cls-file", "'late' (30 samples), against 'early' (30)"),
        ("comment-header-rows", "'raised' (30 samples), against 'flat' (30)"),
        ("geo-packed-characteristics", "'case' (20 samples), against 'control' (20)"),
        ("sex-coded-0-1", "covariate in p.txt; numeric: 0 to 1"),
    ],
)
def test_what_the_columns_hold(case, name, words):
    assert words in said(respond(**case(name)[0]))


def test_codes_of_the_gdc_are_no_categories(case):
    response = respond(**case("not-available-as-class")[0] | {"responses": "y"})
    assert response.design.terms[0].levels == ["no", "yes"]


@pytest.mark.parametrize("name", ["expression-bed", "expression-bed-gz", "detection-pval-columns"])
def test_the_features_are_the_genes(case, name):
    assert prepare(**case(name)[0]).names.tolist() == GENES


def test_library_sizes_leave_out_htseqs_summary(case):
    features = prepare(**case("htseq-summary-rows")[0])
    assert frame(features).loc["s02", "gene01"] == pytest.approx(15.409, abs=1e-3)
    assert "'__no_feature'" in said(features)


def test_maxquants_decoys_and_zeros(case):
    features = prepare(**case("protein-groups")[0] | {"transform": "log2"})
    given = table("proteinGroups.txt").set_index("Protein IDs").filter(like="LFQ")[:16].T
    logged = np.log2(given[given > 0] + 1)
    pd.testing.assert_frame_equal(frame(features), logged.fillna(logged.mean()), check_names=False)


def test_the_case_is_the_positive_class(case):
    (keys,) = case("class-direction")
    first = table("s.tsv").iloc[0]
    assert [respond(**keys | {"responses": c}).classes[1] for c in "abcdefghijkl"] == [*first[1:]]


@pytest.mark.parametrize("name", ["haploid-dosage", "pvar-zst"])
def test_formats_of_the_same_data_agree(case, name):
    first, second = (frame(prepare(**keys)) for keys in case(name)[:2])
    pd.testing.assert_frame_equal(first, second, atol=1e-3)


def test_chromosomes_stand_side_by_side(case):
    found = frame(prepare(**case("per-chromosome")[0]))
    assert (
        found.to_numpy().tolist()
        == np.hstack([open_bed(f"chr{k}.bed").read() for k in (1, 2)]).tolist()
    )


def test_bimbams_first_snp_is_data(case):
    found = frame(prepare(**case("bimbam-dosage-first-snp-lost")[0]))
    given = pd.read_csv("geno.txt", header=None, index_col=0).iloc[:, 2:]
    np.testing.assert_allclose(found.T, given, atol=1e-6)


def predicted(name, case, capsys, here):
    run(here, {"datasets": {"d": case(name)[0]}, "fit": {"methods": ["lasso"]}})
    assert main(["predict", "results/d/screens/y", "new.vcf"]) == 0
    return table("predictions.tsv").prediction, capsys.readouterr().err


@pytest.mark.usefixtures("brief")
def test_chromosome_23_is_x(case, capsys, here):
    new, output = predicted("chromosome-23", case, capsys, here)
    assert "0 absent" in output and "warning" not in output
    main(["predict", "results/d/screens/y", "train.bed"])
    np.testing.assert_allclose(new, table("predictions.tsv").prediction)


@pytest.mark.usefixtures("brief")
def test_a_deletion_is_no_flipped_insertion(case, capsys, here):
    new, output = predicted("predict-indel", case, capsys, here)
    assert "0 flipped" in output and "stands in for 1 absent feature" in output
    assert new.mean() == pytest.approx(1.42, abs=0.05)
