"""Every file under data/formats is read rightly, or refused for its true fault."""

import gzip

import anndata
import numpy as np
import pandas as pd
import pytest

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.features import read_features
from clusterlasso.readers.shapes import ReadOptions
from support import frame, prepare

REFUSED = {
    "bed/small_too_short.bed": "truncated",
    "h5ad/v0.11.4/adata.h5ad": "no matrix X",
    "vcf/VariantAnnotation/no_FORMAT_column.vcf": "no samples",
    "vcf/VariantAnnotation/fewer-FORMAT-than-GENO.vcf": "too few samples, 1 sample",
}


@pytest.fixture
def formats(shared, here):
    return shared / "data/formats"


def counts(path, **options):
    file = read_features(str(path), ReadOptions(**options), Notes())
    values = np.hstack([block.counts for block in file.blocks()])
    return np.where(values < 0, np.nan, values)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(formats, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        prepare(features=str(formats / name))


def test_bed_files_by_the_specification(formats):
    np.testing.assert_array_equal(
        counts(formats / "bed/some_missing.bed"), np.load(formats / "bed/some_missing.val.npy")
    )
    for path in set(formats.glob("bed/*.bed")) - {formats / "bed/small_too_short.bed"}:
        found, raw = counts(path), np.frombuffer(path.read_bytes(), "u1")
        major = found.T if raw[2] else found
        codes = (raw[3:].reshape(len(major), -1, 1) >> [0, 2, 4, 6] & 3).reshape(len(major), -1)
        np.testing.assert_array_equal(
            major, np.array([2, np.nan, 1, 0])[codes[:, : major.shape[1]]]
        )


def test_vcf_calls_against_their_text(formats):
    def call(fields, cell):
        alleles = cell.split(":")[0].replace("|", "/").split("/")
        if not fields.startswith("GT") or "." in alleles or len(alleles) > 2:
            return np.nan
        return sum(allele != "0" for allele in alleles) * 2 / len(alleles)

    paths = {*formats.glob("vcf/*/*.vcf"), *formats.glob("vcf/*/*.gz")} - {
        formats / n for n in REFUSED
    }
    assert len(paths) == 8
    for path in paths:
        text = (
            gzip.decompress(path.read_bytes()).decode()
            if path.suffix == ".gz"
            else path.read_text()
        )
        rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
        expected = [[call(row[8], cell) for cell in row[9:]] for row in rows]
        np.testing.assert_array_equal(counts(path, vcf_field="GT").T, expected)
    assert counts(formats / "vcf/VariantAnnotation/gl_chr1.vcf")[0, :2] == pytest.approx(
        [1.25, 0.1]
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["10x_pbmc68k_reduced.h5ad", "v0.7.0/adata.h5ad", "v0.7.8/adata.h5ad"]
)
def test_h5ad_of_every_age(formats, name):
    path = formats / "h5ad" / name
    pd.testing.assert_frame_equal(
        frame(prepare(features=str(path))),
        anndata.read_h5ad(path).to_df().astype(float),
        check_names=False,
    )


def test_gct_and_geo(formats):
    for name, options in (
        ("gct/all_aml_train.gct", {"skiprows": 2}),
        ("geo/GSE14520-GPL571_series_matrix.txt.gz", {"comment": "!"}),
    ):
        found = frame(prepare(features=str(formats / name), filter={"top_variance": None}))
        expected = (
            pd.read_csv(formats / name, sep="\t", index_col=0, **options).select_dtypes("number").T
        )
        pd.testing.assert_frame_equal(
            found, expected.loc[:, expected.nunique() > 1], check_names=False
        )


@pytest.mark.parametrize(
    ("features", "samples", "column"),
    [
        ("bed/all.bed", "bed/pheno_10_causals.txt", "PHENO1"),
        ("bed/all.bed", "bed/cov.txt", "PHENO1"),
        ("pgen/example.pgen", "pgen/phenotype.txt", "Y1"),
        ("pgen/example.pgen", "pgen/phenotype_bin_wNA.txt", "Y1"),
        ("pgen/example.pgen", "pgen/covariates.txt", "V1"),
    ],
)
def test_plink_style_tables(formats, features, samples, column):
    found = prepare(features=str(formats / features), samples=str(formats / samples))
    expected = pd.read_csv(formats / samples, sep=r"\s+", header=None if column == "PHENO1" else 0)
    np.testing.assert_allclose(found.obs[column], expected.iloc[:, 2])


def test_khan_joins_by_position(shared, here):
    files = {"features": "Khan_xtrain.csv", "samples": "Khan_ytrain.csv"}
    found = prepare(**{k: str(shared / "data/khan" / v) for k, v in files.items()}, join="position")
    assert found.shape == (63, 2308)
    assert found.obs["x"][:2].tolist() == [2, 2]
