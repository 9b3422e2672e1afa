import bz2
import datetime
import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from clusterlasso.errors import InputError
from support import frame, prepare, said

X = "id,A1,Bé,C\n00731,1.5,2,-3.25\n0042,2.5,1,4\ns 3,0.125,7,1e-2\n"
S = "id,y\ns 3,3.5\n00731,1.5\n0042,-2\n"
VALUES = [[1.5, 2, -3.25], [2.5, 1, 4], [0.125, 7, 0.01]]


def lines(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def transposed(text):
    rows = [line.split(",") for line in text.splitlines()]
    return "".join(",".join(column) + "\n" for column in zip(*rows, strict=True))


UNTIDY = {
    "clean": str,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "cp1252": lambda t: t.encode("cp1252"),
    "decomposed": lambda t: t.replace("é", "e\u0301"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "semicolons": lambda t: t.replace(",", ";").replace(".", ","),
    "excel hint": lambda t: "sep=|\n" + t.replace(",", "|"),
    "title": lambda t: "Study of March\n\n" + t,
    "title with a comma": lambda t: "Study 1, exported today\n" + t,
    "padded title": lambda t: "Study" + "," * t.split("\n")[0].count(",") + "\n" + t,
    "comments": lambda t: "# made by a, b\n" + t.replace("\n00731", "\n# note\n00731") + "# end\n",
    "headings": lambda t: "About,Values,,\n" + t if t.count(",") > 5 else t,
    "units": lambda t: t.replace("\n", "\n" + ",-" * t.split("\n")[0].count(",") + "\n", 1),
    "hash header": lambda t: "#" + t,
    "footnote": lambda t: t + "\nExported on Monday\n",
    "empty rows": lambda t: "\n" + t.replace("\n", "\n\n,,\n"),
    "short header": lambda t: t.removeprefix("id,"),
    "blank corner": lambda t: t.removeprefix("id"),
    "row numbers": lambda t: "".join(f"{i or ''},{x}\n" for i, x in enumerate(t.splitlines())),
    "spaces": lines(lambda line: " " + line.replace(",", " ,\xa0") + " "),
    "quoted": lines(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal commas": lines(lambda x: '"' + x.replace(",", '","').replace(".", ",") + '"'),
    "aligned": lines(lambda line: line.replace("s 3", '"s 3"').replace(",", "   ")),
    "trailing commas": lines(lambda line: line + ",,"),
    "true minus": lambda t: t.replace(",-", ",−"),
}


def write(features=X, samples=S):
    for name, content in (("x.csv", features), ("s.csv", samples)):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def read(**keys):
    return prepare(**{"features": "x.csv", "samples": "s.csv"} | keys)


def assert_standard(features):
    found = frame(features)
    assert found.index.tolist() == ["00731", "0042", "s 3"]
    assert found.columns.tolist() == ["A1", "Bé", "C"]
    assert found.to_numpy().tolist() == VALUES
    assert features.obs["y"].tolist() == [1.5, -2, 3.5]


@pytest.mark.parametrize("change", UNTIDY.values(), ids=UNTIDY)
@pytest.mark.parametrize("layout", [str, transposed])
def test_untidy_files_read_as_clean_ones(here, change, layout):
    write(change(layout(X)), change(S))
    assert_standard(read())


def test_annotation_beside_the_numbers_is_kept(here):
    write(
        "gene,symbol,Length,00731,0042,s 3,note\n"
        "A1,TP53,100,1.5,2.5,0.125,x\nBé,,200,2,1,7,y\nC,MYC,5,-3.25,4,0.01,z\n"
    )
    features = read()
    assert_standard(features)
    assert features.annotation["symbol"].tolist() == ["TP53", "", "MYC"]


def test_a_workbook_with_a_title_padded_ids_and_dates(here):
    book = openpyxl.Workbook()
    book.active.title, sheet = "notes", book.create_sheet("data")
    rows = [["Title"], [], ["id", "A1", datetime.datetime(2020, 3, 1), "C"]]
    for row in rows + [
        [name, *values] for name, values in zip([731, "0042", "s 3"], VALUES, strict=True)
    ]:
        sheet.append(row)
    sheet["A4"].number_format = "00000"
    samples = book.create_sheet("samples")
    for line in S.splitlines():
        samples.append(line.split(","))
    book.save("b.xlsx")
    features = read(
        features="b.xlsx", samples="b.xlsx", features_sheet="data", samples_sheet="samples"
    )
    assert frame(features).loc["00731"].tolist() == VALUES[0]
    assert "look like dates" in said(features)
    with pytest.raises(InputError, match="Did you mean 'data'"):
        read(features="b.xlsx", samples=[], features_sheet="date")


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "#N/A", "null", ".", "-", "None"])
def test_missing_values_get_the_mean_and_are_counted(here, spelling):
    write(X.replace(",7,", f",{spelling},"))
    features = read()
    assert frame(features)["Bé"].tolist() == [2, 1, 1.5]
    assert "Imputed 1 missing value" in said(features)


def test_repeated_feature_names_do_not_collide(here):
    write(X.replace("A1,Bé,C", "A,A,A_2"))
    assert read().names.tolist() == ["A", "A_3", "A_2"]


def test_unmatched_samples_are_named(here):
    write(samples=S.replace("0042", "42"))
    features = read()
    assert features.samples.tolist() == ["00731", "s 3"]
    assert "'0042'. They seem to differ in leading zeros" in said(features)


def test_responses_may_be_columns_of_the_matrix(here):
    write("id,y,A1,kind,C\na,1,2,x,3\nb,2,1,z,5\nc,4,0,x,4\n")
    features = prepare(features="x.csv", responses="y")
    assert features.names.tolist() == ["A1", "C"]
    assert features.obs["y"].tolist() == [1, 2, 4]


@pytest.mark.parametrize("layout", [str, transposed])
def test_a_response_in_the_matrix_keeps_its_decimal_commas(here, layout):
    write(UNTIDY["semicolons"](layout("id,y,A,B\na,0.1234567890123456,2,1\nb,2.5,1,0\nc,NA,0,2\n")))
    found = prepare(features="x.csv", responses="y").obs["y"]
    np.testing.assert_array_equal(found, [0.1234567890123456, 2.5, np.nan])


@pytest.mark.parametrize("header", ["sample id,y", "y"])
def test_a_missing_first_value_is_no_header(here, header):
    write(samples=f"{header}\ns 3,NA\n00731,1.5\n0042,-2\n")
    np.testing.assert_array_equal(read().obs["y"], [1.5, -2, np.nan])


def test_numbered_genes_and_a_partly_numeric_annotation(here):
    write("probe,00731,0042,s 3,band\n7,1.5,2.5,0.125,1\n7,2,1,7,2\n09,-3.25,4,0.01,X\n")
    features = read()
    assert features.names.tolist() == ["7", "7_2", "09"]
    assert features.annotation["band"].tolist() == ["1", "2", "X"]


def test_a_row_of_classes_describes_the_samples(here):
    write(transposed("id,kind,A,B\n00731,x,1,2\n0042,z,2,1\ns 3,x,0,5\nextra,z,1,1\n"))
    features = read()
    assert features.obs["kind"].tolist() == ["x", "z", "x"]
    assert "lacks: 'extra'" in said(features)


def test_doubtful_columns_and_hollow_samples_raise_warnings(here):
    write("id,A,B,C,D\n00731,1,2,3,<LOD\n0042,2,1,4,<LOD\ns 3,,,5,0.5\n")
    assert "'D' hold numbers but more text" in said(read())
    assert "values of 's 3' are missing" in said(read())


def test_position_is_used_only_when_asked(here):
    write("A,B\n1.5,2\n2.5,1\n3,5\n", "y\n4\n5\n7\n")
    with pytest.raises(InputError, match="join: position"):
        read()
    features = read(join="position")
    assert frame(features).to_numpy().tolist() == [[1.5, 2], [2.5, 1], [3, 5]]
    assert features.obs["y"].tolist() == [4, 5, 7]


def test_ambiguities_are_settled_by_the_config(here):
    write("id\ta\tb\na\t1,234\t2\nb\t2,500\t5\n", "id,y\na,1\nb,2\n")
    with pytest.raises(InputError, match="decimals or thousands"):
        read()
    with pytest.raises(InputError, match="orientation"):
        read(decimal=",")
    assert frame(read(decimal=",", orientation="samples_in_rows"))["a"].tolist() == [1.234, 2.5]
    assert frame(read(decimal=".", orientation="features_in_rows"))["a"].tolist() == [1234, 2]
    write(X.replace("é", "ж").encode("cp1251"))
    assert read(encoding="cp1251").names[1] == "Bж"


@pytest.mark.parametrize(
    ("features", "samples", "words"),
    [
        (X.replace("2.5", "2.5x"), S, r"x.csv, line 3, column 'A1': '2.5x' is not a number"),
        (X.replace("2.5", "2_5"), S, r"'2_5' is not a number"),
        (X.replace("2.5", "-Inf"), S, r"sample '0042', feature 'A1'.*infinite"),
        (X[:-8], S, r"line 4 .*truncated"),
        (gzip.compress(X.encode(), mtime=0)[:-12], S, "truncated"),
        (X.replace("0042", '"0042'), S, "line 3: a quotation mark"),
        (X.replace("0042", "00731"), S, "x.csv: repeated sample ids '00731'"),
        (X, S + "0042,5\n", "s.csv: repeated sample ids '0042'"),
        (X, "id,y\np1,1\np2,2\n", r"'p1', 'p2'.*'00731'"),
        (X, "id,y\n0042,1\n", "too few samples"),
        (X.split("\n", 1)[1], S, "has no header"),
        (
            "id;A;B\n00731;1,5;2.5\n0042;2,5;1.5\ns 3;0,5;4\n",
            S,
            "'2.5' is not a number with a decimal comma",
        ),
        ("", S, "empty"),
        ("id,A\n", S, "no table"),
        (b"\x00\x01\x02\xff" * 9, S, "not text"),
        (b"\xd0\xcf\x11\xe0junk", S, "Save it as .xlsx"),
    ],
)
def test_bad_files_get_a_message_and_leave_nothing(here, features, samples, words):
    write(features, samples)
    with pytest.raises(InputError, match=words):
        read()
    assert {path.name for path in here.iterdir()} == {"x.csv", "s.csv"}


def test_variance_is_taken_before_scaling_and_ties_go_to_the_first(here):
    write("id,a,flat,b,c,d\n00731,0,5,0.1,10.1,0\n0042,1,5,2.1,12.1,9\ns 3,0,5,0.1,10.1,0\n")
    assert read(filter={"top_variance": 2}).names.tolist() == ["b", "d"]


def test_featurecounts_with_log_cpm(here):
    rows = [
        "g1\t1;1\t5;9\t7;20\t+;+\t15\t900\t100\t50",
        "g2\t2\t1\t9\t-\t9\t100\t900\t950",
        "g3\tX\t1\t9\t-\t9\t0\t0\t0",
    ]
    header = "Geneid\tChr\tStart\tEnd\tStrand\tLength"
    header += "\t/bam/00731.bam\t/bam/0042.bam\t/bam/s 3.bam"
    write(
        "\n".join(['# Program:featureCounts v2.0.1; Command:"featureCounts" "-a"', header, *rows])
    )
    assert "looks like raw counts" in said(read())
    features = read(transform="log_cpm")
    assert features.names.tolist() == ["g1", "g2"]
    assert frame(features)["g1"]["00731"] == pytest.approx(np.log2(900.5 / 1001 * 1e6))
    assert "raw counts" not in said(features)


def test_gct_with_sample_metadata_and_a_wrong_size(here):
    gct = "#1.3\n2\t3\t1\t1\nid\tsym\ta\tb\tc\nkind\tna\tx\tx\tz\n"
    gct += "g1\tTP53\t1.5\t2\t3\ng2\tMYC\t4\t\t6\n"
    write(gct)
    features = prepare(features="x.csv")
    assert frame(features).to_numpy().T.tolist() == [[1.5, 2, 3], [4, 5, 6]]
    assert features.obs["kind"].tolist() == ["x", "x", "z"]
    write(gct.replace("\n2\t3", "\n5\t3"))
    with pytest.raises(InputError, match=r"declares 5 features.*truncated"):
        prepare(features="x.csv")


def test_geo_characteristics_are_gathered_by_key(here):
    geo = (
        '!Series_title\t"t"\n!Sample_geo_accession\t"G1"\t"G2"\n'
        '!Sample_characteristics_ch1\t"age: 5"\t"sex: F"\n'
        '!Sample_characteristics_ch1\t"sex: M"\t""\n'
        '!series_matrix_table_begin\n"ID_REF"\t"G1"\t"G2"\n"p1"\t1.5\t2\n"p2"\t3\t1\n'
    )
    write(geo + "!series_matrix_table_end\n")
    obs = prepare(features="x.csv").obs
    np.testing.assert_array_equal(obs["age"], [5, np.nan])
    assert obs["sex"].tolist() == ["M", "F"]
    write(geo)
    with pytest.raises(InputError, match="truncated"):
        prepare(features="x.csv")


def test_h5ad_sparse_layer_and_obs(here):
    import anndata
    import pandas as pd
    from scipy.sparse import csr_matrix

    obs = pd.DataFrame({"y": [1.5, -2, 3.5]}, ["00731", "0042", "s 3"])
    data = anndata.AnnData(np.eye(3), obs, pd.DataFrame(index=["A1", "Bé", "C"]))
    data.layers["norm"] = csr_matrix(VALUES)
    data.write_h5ad("a.h5ad")
    assert_standard(prepare(features="a.h5ad", layer="norm"))
    with pytest.raises(InputError, match="Did you mean 'norm'"):
        prepare(features="a.h5ad", layer="nrom")
    Path("a.h5ad").write_bytes(Path("a.h5ad").read_bytes()[:3000])
    with pytest.raises(InputError, match="truncated"):
        prepare(features="a.h5ad")
