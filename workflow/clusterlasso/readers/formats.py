"""Which format a file has, and which files belong to it. Imports nothing heavy."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from clusterlasso.errors import InputError
from clusterlasso.readers.text import open_bytes


class Format(NamedTuple):
    """Told by the `endings` of a set of files, whose last lists the samples, or by its `start`."""

    genotypes: bool = False
    endings: tuple[str, ...] = ()
    start: bytes | None = None


FORMATS = {
    "bed": Format(genotypes=True, endings=(".bed", ".bim", ".fam")),
    "pgen": Format(genotypes=True, endings=(".pgen", ".pvar", ".psam")),
    "vcf": Format(genotypes=True, start=rb"##fileformat=VCF|#CHROM\tPOS|BCF\x02"),
    "h5ad": Format(start=rb"\x89HDF"),
    "gct": Format(start=rb"#1\.[23]\s"),
    "geo": Format(start=rb"!Series_|!Sample_|!series_matrix"),
    "table": Format(start=b""),
}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls). Save it as .xlsx",
    b"RDX": "an R data file. Export the matrix with write.csv()",
    b"X\n\x00\x00": "an R data file. Export the matrix with write.csv()",
    b"l\x1b": "a PLINK file that is compressed or renamed. Restore its .bed or .pgen name",
    b"PAR1": "a Parquet file. Export it as CSV",
    b"%%MatrixMarket": "a Matrix Market file. Save it, with its names, as .h5ad",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Decompress it",
}


def plink_set(
    path: Path, exists: Callable[[Path], bool] = Path.is_file
) -> tuple[str, list[Path]] | None:
    """The format and its three files, given any one of them or their common prefix."""
    sets = {name: own.endings for name, own in FORMATS.items() if own.endings}
    for name, endings in sets.items():
        if path.suffix in endings:
            return name, [path.with_suffix(ending) for ending in endings]
    for name, endings in sets.items():
        if not path.is_file() and exists(Path(f"{path}{endings[0]}")):
            return name, [Path(f"{path}{ending}") for ending in endings]
    return None


def member_files(path: Path, exists: Callable[[Path], bool] = Path.is_file) -> list[Path]:
    found = plink_set(path, exists)
    return found[1] if found else [path]


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def detect_format(path: Path) -> str:
    """Its name in `FORMATS`."""
    if found := plink_set(path):
        return found[0]
    if is_workbook(path):
        return "table"
    with open_bytes(path) as stream:
        start = stream.read(512)
    for magic, remedy in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {remedy}.")
    text = start.replace(b"\0", b"").lstrip(b'\xef\xbb\xbf\xff\xfe" \r\n')
    return next(
        k for k, own in FORMATS.items() if own.start is not None and re.match(own.start, text)
    )
