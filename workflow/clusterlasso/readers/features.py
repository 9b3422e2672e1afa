"""The one entry to the readers of features."""

from collections.abc import Callable
from pathlib import Path

from clusterlasso.notes import Notes
from clusterlasso.readers.formats import detect_format
from clusterlasso.readers.gct import read_gct
from clusterlasso.readers.geo import read_geo
from clusterlasso.readers.h5ad import read_h5ad
from clusterlasso.readers.plink import read_bed, read_pgen
from clusterlasso.readers.shapes import Expression, Genotypes, ReadOptions
from clusterlasso.readers.table import read_table
from clusterlasso.readers.vcf import read_vcf

_READERS: dict[str, Callable[[Path, ReadOptions, Notes], Expression | Genotypes]] = {
    "bed": read_bed,
    "pgen": read_pgen,
    "vcf": read_vcf,
    "h5ad": read_h5ad,
    "gct": read_gct,
    "geo": read_geo,
    "table": read_table,
}


def read_features(path: Path, options: ReadOptions, notes: Notes) -> Expression | Genotypes:
    return _READERS[detect_format(path)](path, options, notes)
