"""The one entry to the readers of features."""

from pathlib import Path

from clusterlasso.notes import Notes
from clusterlasso.readers.formats import detect_format, member_files
from clusterlasso.readers.gct import read_gct
from clusterlasso.readers.geo import read_geo
from clusterlasso.readers.h5ad import read_h5ad
from clusterlasso.readers.plink import read_bed, read_pgen
from clusterlasso.readers.shapes import Expectation, Expression, Genotypes, ReadOptions
from clusterlasso.readers.table import read_table
from clusterlasso.readers.vcf import read_vcf


def read_features(
    path: Path, options: ReadOptions, expected: Expectation, notes: Notes
) -> Expression | Genotypes:
    kind = detect_format(path)
    if kind == "table":
        return read_table(path, options, expected, notes)
    if kind in ("bed", "pgen"):
        return (read_bed if kind == "bed" else read_pgen)(member_files(path), notes)
    if kind == "vcf":
        return read_vcf(path, options, notes)
    return {"gct": read_gct, "geo": read_geo, "h5ad": read_h5ad}[kind](path, options, notes)
