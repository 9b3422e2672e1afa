"""Each input of the shared `cases/files` gives the value that its format's specification does."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clusterlasso.commands.cli import main
from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.genes import place_genes
from clusterlasso.preparation.new_samples.alignment import AlignedVariants, check_presence
from clusterlasso.preparation.options import Reading
from clusterlasso.preparation.samples.join import read_dataset
from clusterlasso.settings.load import load_config
from support import (
    STUDY,
    call,
    copy_files,
    frame,
    genotypes,
    need,
    prepare,
    respond,
    said,
    table,
    write_expression,
    write_genotypes,
)


@pytest.fixture
def case(shared, here):
    def copy(name):
        copy_files(shared / "cases/files" / name, Path())
        return load_config(Path("config.yaml"))["datasets"]["d"]

    return copy


def strongest(keys):
    response = respond(**keys)
    X = frame(prepare(**keys)).iloc[response.samples]
    return X.corrwith(pd.Series(response.y, X.index)).abs().sort_values(ascending=False)


@pytest.mark.parametrize(
    ("name", "samples", "features"),
    [
        ("files-overlap", None, 20),
        ("gct-666", 57, 20),
        ("row-names-as-feature", None, 20),
        ("sample-first-column-name", 80, None),
        ("sample-id1-without-id2", 80, None),
        ("sample-plink2-export", 120, None),
        ("sample-sex-0-1", 80, None),
        ("sample-table-keyed-by-id1", 120, None),
        ("bgen-second-sample-file", 120, None),
        ("cbioportal-dfs-status", 80, None),
        ("event-all-2", 80, None),
    ],
)
def test_read_without_a_warning(case, name, samples, features):
    keys = case(name)
    prepared, response = prepare(**keys), respond(**keys)
    assert samples in (None, len(response.y)) and features in (None, prepared.shape[1])
    assert prepared.details.warnings + response.warnings == []


def test_the_types_of_a_sample_file(case):
    keys = case("sample-type-012")
    subtype, lesions = (respond(**keys | {"responses": name}) for name in keys["responses"])
    assert (subtype.classes, lesions.family) == (["0", "1", "2"], "gaussian")
    assert (len(subtype.y), len(lesions.y), lesions.warnings) == (80, 80, [])


@pytest.mark.parametrize(("column", "is_first"), [("id", True), ("ID_2", False)])
def test_the_first_of_two_numberings_is_the_id(case, column, is_first):
    keys = case("sample-table-keyed-by-id1")
    given, numbers = table("s.tsv"), np.arange(1, 121)
    lines = [f"{first} {second} 0" for first, second in zip(numbers, numbers[::-1], strict=True)]
    Path("g.sample").write_text("\n".join(["ID_1 ID_2 missing", "0 0 0", *lines]))
    pd.DataFrame({column: numbers, "y": given.y}).to_csv("s.tsv", sep="\t", index=False)
    assert respond(**keys).y.tolist() == given.y[:: 1 if is_first else -1].tolist()
    assert ("pair the samples differently" in said(prepare(**keys))) == is_first


def test_each_bgen_gets_its_own_sample_file(case):
    assert len(respond(**case("bgen-second-sample-count")).y) == 113
    keys = case("bgen-second-sample-file")
    listed = strongest(keys)
    Path("c1_s120.sample").rename("a.sample"), Path("cX_s120.sample").rename("b.sample")
    with pytest.raises(InputError, match=r"in different orders\. Name its own c1\.sample"):
        prepare(**keys | {"samples": ["a.sample", "b.sample", "s.tsv"]})
    Path("a.sample").rename("c1.sample"), Path("b.sample").rename("cX.sample")
    pd.testing.assert_series_equal(listed, strongest(keys | {"samples": "s.tsv"}))
    assert listed["rs13"] > 0.3


def test_a_sample_of_ploidy_0_is_missing(case):
    keys = case("bgen-ploidy-0") | {"filter": {"max_missing": 1}}
    features = prepare(**keys)
    assert dict(zip(features.names, features.var["missing"], strict=True))["rsY"] == 60


def test_the_gdcs_two_columns_of_times(case, capsys):
    keys, both = case("gdc-days-to-death"), ["days_to_death", "days_to_last_follow_up"]
    warnings = " ".join(respond(**keys).warnings)
    assert f"write 'time: [{', '.join(both)}]'" in warnings
    assert "100% of those 43 are 'Alive', against 0%" in warnings
    given = pd.read_csv("clinical.tsv", sep="\t", na_values="'--")
    times = given.days_to_death.fillna(given.days_to_last_follow_up)
    given.fillna({"days_to_last_follow_up": 1}).to_csv("clinical.tsv", sep="\t", index=False)
    for order in (both, both[::-1]):
        response = respond(**keys | {"responses": keys["responses"][0] | {"time": order}})
        assert response.y[:, 0].tolist() == times.tolist()
        assert (response.y[:, 1].sum(), response.warnings) == (37, [])
    treated = [given.assign(treatment_type=kind) for kind in ("Radiation", "Pharmaceutical")]
    pd.concat(treated).to_csv("clinical.tsv", sep="\t", index=False)
    response = respond(**keys | {"responses": keys["responses"][0] | {"time": both}})
    assert response.y[:, 0].tolist() == times.tolist()
    assert main(["init", "x.tsv", "clinical.tsv", "--output", "-"]) == 0
    assert f"time: [{', '.join(both)}], event: vital_status" in capsys.readouterr().out


def test_which_value_is_the_event(case):
    keys = case("cbioportal-dfs-status")
    events = Path("data_clinical_patient.txt").read_text().count("\t1:")
    assert respond(**keys).y[:, 1].sum() == events
    assert respond(**case("event-all-2")).y[:, 1].all()
    keys = case("event-number-overrides-word")
    by_word, by_name = (respond(**keys | {"responses": one}) for one in keys["responses"])
    assert by_word.y[:, 1].sum() == 51 and "may mean censored" in by_name.warnings[0]


def test_gct_has_no_symbol_666(case):
    assert "-666" not in prepare(**case("gct-666")).var["pr_gene_symbol"]


@pytest.mark.parametrize(
    ("name", "region", "near"),
    [
        ("genes-last-autosome-is-x", ("22", 1, 9e6), []),
        ("gtf-copies-span-chromosome", ("chr1", 1.5e6, 1.8e6), ["NEIGHBOUR"]),
        ("ncbi-gff-same-accessions", ("NC_099901.1", 1.5e6, 1.7e6), ["GEN1"]),
    ],
)
def test_genes(case, name, region, near):
    keys = case(name)
    catalogue = prepare(**keys).catalogue
    genes = place_genes(Path(keys["genes"]), catalogue, Notes())
    assert region[0] in catalogue.var["chromosome"]
    assert genes.names[genes.distances(*region) == 0].tolist() == near


def as_in_training(training, path):
    catalogue, notes = training.catalogue, Notes()
    file, variables = read_dataset(Reading(path), notes, catalogue)
    every = np.arange(len(catalogue.names))
    aligned = AlignedVariants(file, variables.rows, catalogue, every, notes)
    check_presence(path, aligned, catalogue.names, every, notes)
    blocks = aligned.blocks()
    parts = [pd.DataFrame(values, columns=catalogue.names[columns]) for columns, values in blocks]
    return pd.concat(parts, axis=1), notes


def test_a_deletion_under_the_insertions_rsid_is_absent(case):
    new, notes = as_in_training(prepare(**case("predict-indel-same-rsid")), "new.vcf")
    assert "rs4" not in new and "'rs4'" in notes.warnings[0]
    assert "1 with other alleles" in " ".join(notes.facts)


WRITERS = {
    "n.bed": "plink2 --vcf g.vcf --make-bed",
    "n.pgen": "plink2 --vcf g.vcf --make-pgen vzs",
    "n.bcf": "plink2 --vcf g.vcf --export bcf",
    "n.vcf.gz": "plink2 --vcf g.vcf --export vcf bgz",
    "v1.bgen": "plink2 --vcf g.vcf --export bgen-1.1",
    "v2.bgen": "plink2 --vcf g.vcf --export bgen-1.2",
    "v3.bgen": "plink2 --vcf g.vcf --export bgen-1.3 bits=8 ref-first",
    "b.bcf": "bcftools view g.vcf -Ob",
    "u.bcf": "bcftools view g.vcf -Ou",
    "split.vcf": "bcftools norm -m- g.vcf",
}


def written(name):
    words = WRITERS[name].split()
    need(shutil.which(words[0]), words[0])
    out = (
        ["--out", name.partition(".")[0], "--memory", "700"]
        if words[0] == "plink2"
        else ["-o", name]
    )
    call([*words, *out], Path())
    return name


def write_vcf(counts, edit=lambda cells: cells):
    write_genotypes("g", counts)
    first, *lines = Path("g.vcf").read_text().splitlines()
    header = [first, "##contig=<ID=1>", "##contig=<ID=2>"]
    header.append('##FORMAT=<ID=GT,Number=1,Type=String,Description="">')
    rows = ["\t".join(edit(line.split("\t"))) for line in lines]
    Path("g.vcf").write_text("\n".join([*header, *rows, ""]))


@pytest.mark.parametrize("name", WRITERS)
def test_files_of_the_usual_writers(here, name):
    counts = genotypes(n=37, p=24)
    write_vcf(counts)
    assert prepare(features=written(name)).samples.tolist() == [f"m{i}" for i in range(37)]
    new, notes = as_in_training(prepare(features="g.vcf"), name)
    np.testing.assert_allclose(new[[f"rs{j}" for j in range(24)]], counts, atol=0.01)
    assert notes.warnings == []


@pytest.mark.parametrize("name", ["g.vcf", "n.pgen", "b.bcf", "split.vcf"])
def test_each_allele_of_a_site_can_be_counted(here, name):
    counts = genotypes(n=40, p=12, missing=0)
    write_vcf(counts)
    with_one = prepare(features="g.vcf").catalogue

    def with_t(cells):
        calls = [
            call.replace("0/0", "0/1").replace("|1", "|2").replace("1/1", "2/2")
            for call in cells[9:]
        ]
        return [*cells[:4], "T,A", *cells[5:9], *calls] if cells[2] == "rs3" else cells

    write_vcf(counts, with_t)
    path = name if name == "g.vcf" else written(name)
    with_both = prepare(features="g.vcf")
    assert as_in_training(with_both, path)[0].rs3.tolist() == np.maximum(counts[:, 3], 1).tolist()
    with_both.__dict__.update(names=with_one.names, var=with_one.var)
    assert as_in_training(with_both, path)[0].rs3.tolist() == counts[:, 3].tolist()


@pytest.mark.parametrize("header", ["", "X", "...1", "index"])
def test_shuffled_row_numbers_do_not_name_the_genes(here, header):
    rng = np.random.default_rng(0)
    write_expression(rng.normal(size=(12, 30)), y=rng.normal(size=12))
    pd.read_csv("x.csv").sample(20, random_state=0).to_csv("x.csv", index_label=header)
    features = prepare(**STUDY)
    assert features.shape == (12, 20) and all(name[0] == "g" for name in features.names)
    assert features.details.warnings == []


def test_a_matrix_without_its_genes_is_warned_of_and_keeps_its_first_sample(here):
    rng = np.random.default_rng(0)
    write_expression(rng.permutation(360).reshape(12, 30), y=rng.normal(size=12))
    pd.read_csv("x.csv", index_col=0).to_csv("x.csv", index=False)
    features = prepare(**STUDY, transform="log2")
    assert features.shape == (12, 30) and "lost its column of genes" in features.details.warnings[0]


@pytest.mark.parametrize("response", ["y", "status"])
def test_samples_that_are_left_out_and_differ_are_warned_of(here, response):
    rng = np.random.default_rng(0)
    y, age = rng.normal(size=(2, 200))
    gaps = {"selective": y > 1.2, "random": rng.random(200) < 0.15}
    columns = {name: np.where(is_gap, np.nan, age) for name, is_gap in gaps.items()}
    status = np.where(y > 0.5, "case", "control")
    keys = write_expression(rng.normal(size=(200, 5)), y=y, status=status, **columns)
    keys = keys | {"responses": response}
    assert respond(**keys, covariates="random").warnings == []
    (warning,) = respond(**keys, covariates="selective").warnings
    assert "the samples without 'selective' are left out, but they differ" in warning
    pd.read_csv("x.csv", index_col=0).loc[:, y < 1.2].to_csv("x.csv")
    assert "that another file lacks are left out, but they differ" in respond(**keys).warnings[0]


def test_a_default_filter_that_takes_most_variants_is_warned_of(here):
    counts = genotypes(missing=0)
    counts[:40, 30:] = np.nan
    write_genotypes("g", counts)
    (warning,) = prepare(features="g.bed").details.warnings
    assert "the default of 'filter.max_missing' left out 88%" in warning
    assert prepare(features="g.bed", filter={"max_missing": 0.2}).details.warnings == []


def test_init_lists_every_trait(shared, capsys):
    folder = shared / "data/yeast"
    assert main(["init", f"{folder}/yeast.bed", f"{folder}/samples.csv", "--output", "-"]) == 0
    assert capsys.readouterr().out.count(": numbers") == 46
