"""Other tools' tables, with the header that each tool writes."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clusterlasso.errors import InputError
from clusterlasso.readers.layouts import LAYOUTS
from support import frame, prepare, respond, said

IDS, GENES = [f"s{i}" for i in range(1, 9)], [f"G{j}" for j in range(6)]
X = pd.DataFrame(np.random.default_rng(0).normal(8, 1, (6, 8)).round(2), GENES, IDS)
NUMBERS, TEXT = np.arange(6) + 10, list("abcdef")


def each(pattern, values=X):
    return {pattern.format(name): values[name].tolist() for name in IDS}


TABLES = {
    "Salmon": {"Name": GENES, "EffectiveLength": NUMBERS, **each("{}")},
    "totals": {"gene": GENES, **each("{}"), "Total": NUMBERS, "Mean": NUMBERS},
    "an unnamed sum": {"gene": GENES, **each("{}"), "all": X.sum(axis=1).tolist()},
    "limma": {"gene": GENES, "logFC": NUMBERS, "t": NUMBERS, "adj.P.Val": NUMBERS, **each("{}")},
    "GenomeStudio": {
        "PROBE_ID": GENES,
        **each("{}.AVG_Signal"),
        **each("{}.Detection Pval", X * 0),
    },
    "QTLtools": {"#Chr": [1] * 6, "start": NUMBERS, "end": NUMBERS, "pid": GENES, "gid": TEXT}
    | each("{}"),
    "cBioPortal": {"Hugo_Symbol": GENES, "Entrez_Gene_Id": NUMBERS, **each("{}")},
    "MaxQuant": {"Protein IDs": GENES, "Score": NUMBERS, "Intensity": NUMBERS}
    | each("Intensity {}", X * 2)
    | each("LFQ intensity {}")
    | {"id": range(6)},
    "FragPipe": {"Protein": GENES, "Protein ID": TEXT, "Protein Length": NUMBERS}
    | each("{} Spectral Count", X * 2)
    | each("{} Intensity", X * 3)
    | each("{} MaxLFQ Intensity"),
    "DIA-NN": {"Protein.Group": GENES, "Genes": TEXT, "N.Sequences": NUMBERS}
    | each("D:\\runs\\{}.raw"),
    "Spectronaut": {"PG.ProteinGroups": GENES, "PG.Qvalue": NUMBERS}
    | each("[1] {}.raw.PG.Quantity"),
    "Proteome Discoverer": {"Master": TEXT, "Accession": GENES, "# PSMs": NUMBERS}
    | each("Abundance: {}: Sample"),
}


@pytest.fixture(autouse=True)
def samples(here):
    pd.DataFrame({"y": np.arange(8) / 3}, IDS).to_csv("s.csv", index_label="id")


def assert_the_matrix(**keys):
    features = prepare(**{"features": "x.tsv", "samples": "s.csv"} | keys)
    np.testing.assert_array_equal(frame(features).T, X)
    assert (features.names.tolist(), features.details.warnings) == (GENES, [])
    return features


@pytest.mark.parametrize("join", ["id", "position"])
@pytest.mark.parametrize("tool", TABLES)
def test_only_the_measurements_are_read(tool, join):
    pd.DataFrame(TABLES[tool]).to_csv("x.tsv", sep="\t", index=False)
    assert_the_matrix(
        join=join, **{"orientation": "features_in_rows"} if tool == "an unnamed sum" else {}
    )


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "name", ["N_noFeature", "no_feature", "Grand Total", "lib.size", "UNMAPPED"]
)
def test_summary_rows_are_left_out_and_named(name, turned):
    whole = pd.concat([X[:1].set_axis([name]) * 3, X])
    (whole.T if turned else whole).to_csv("x.tsv", sep="\t")
    assert repr(name) in said(assert_the_matrix(exclude=name))


def test_a_gene_or_sample_that_only_sounds_like_bookkeeping_stays():
    X.rename(index={"G0": "MAX", "G1": "MAT"}, columns={"s1": "Total", "s2": "B"}).to_csv("x.tsv")
    Path("s.csv").write_text(Path("s.csv").read_text().replace("s1", "Total").replace("s2", "B"))
    assert prepare(features="x.tsv", samples="s.csv").shape == (8, 6)


def test_plinks_columns_in_a_plain_table():
    X.T.assign(SEX=[1, 2] * 4, PHENOTYPE=range(8)).to_csv("x.tsv", index_label="IID")
    assert_the_matrix()


@pytest.mark.parametrize(
    "text",
    [
        "#A\tB\n#About\tAbout\n#STRING\tSTRING\n#1\t1\nSAMPLE_ID\tbatch\n{}",
        "#SampleID\tbatch\n#q2:types\tcategorical\n{}",
    ],
    ids=["cBioPortal", "QIIME"],
)
def test_declared_categories(text):
    X.to_csv("x.tsv")
    Path("t.tsv").write_text(text.format("".join(f"{s}\t{k % 3}\n" for k, s in enumerate(IDS))))
    keys = {"features": "x.tsv", "samples": ["s.csv", "t.tsv"], "responses": "y"}
    assert respond(**keys, covariates="batch").design.terms[0].levels == ["0", "1", "2"]


def test_a_first_sample_called_0_is_no_row_of_types():
    X.set_axis(range(8), axis=1).to_csv("x.tsv", index_label="gene")
    Path("s.csv").write_text("ID,group\n" + "".join(f"{k},{'CB'[k % 2]}\n" for k in range(8)))
    assert prepare(features="x.tsv", samples="s.csv").shape == (8, 6)


def test_geo_samples_match_by_their_description():
    X.to_csv("x.tsv")
    rows = {
        "title": [f"liver {k}" for k in range(8)],
        "geo_accession": [f"GSM{k}" for k in range(8)],
        "description": [f"Library name: {name}" for name in IDS[::-1]],
        "characteristics_ch1": [f"age={k}, sex=F" for k in range(8)],
    }
    lines = ("\t".join([f"!Sample_{key}", *cells]) + "\n" for key, cells in rows.items())
    Path("geo.gz").write_bytes(gzip.compress("".join(lines).encode()))
    assert assert_the_matrix(samples="geo.gz").obs["age"].tolist() == [*range(8)][::-1]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("8 2 1\n# ALL AML\n0 0 1 1 0 0 1 1\n", ["ALL", "ALL", "AML", "AML"] * 2),
        ("#numeric\n#class\n1 2 3 4 5 6 7 8.5\n", [1, 2, 3, 4, 5, 6, 7, 8.5]),
    ],
)
def test_cls(text, values):
    X.to_csv("x.tsv")
    Path("p.cls").write_text(text)
    assert assert_the_matrix(samples="p.cls", join="position").obs["class"].tolist() == values


def test_a_matrix_without_a_header_is_refused():
    X.to_csv("x.tsv", header=False)
    with pytest.raises(InputError, match="has no header"):
        prepare(features="x.tsv", samples="s.csv", join="position")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("g.txt", "f i 0 0 1 -9" + " A G" * 12 + "\n", "plink --file"),
        ("g.tped", "1 rs1 0 5 A G\n", "plink --tfile"),
        ("g.txt", "1 rs1 500 A G" + " 0 0.5 0.5" * 8, "plink2 --gen"),
        ("g.geno", "0129" * 8 + "\n" + "0120" * 8, "convertf"),
        ("quant.sf", "Name\tLength\tEffectiveLength\tTPM\tNumReads\n", "tximport"),
        ("m.txt", "#v2\nHugo_Symbol\tCenter\tVariant_Classification\tx\n", "mutations"),
        ("g.csv", "id,m1,m2\n" + "".join(f"{s},AA,A/G\n" for s in IDS), "genotype calls"),
        ("x.bgen.old", "\x14\0\0\0" + "\0" * 12 + "bgen", "Restore its .bgen name"),
    ],
)
def test_what_is_not_read_is_named_with_its_remedy(name, content, words):
    Path(name).write_text(content)
    with pytest.raises(InputError, match=words):
        prepare(features=name, samples="s.csv")


def test_each_entry_either_reads_or_refuses():
    for layout in LAYOUTS:
        assert bool(layout.remedy) == bool(layout.start or layout.ending), layout.name
