"""Which format a file has, and which files belong to it. Imports nothing heavy."""

import re
import zipfile
from pathlib import Path

from clusterlasso.errors import InputError
from clusterlasso.readers.text import open_bytes

GENOTYPE_FORMATS = ("bed", "pgen", "vcf")
_SETS = {"bed": (".bed", ".bim", ".fam"), "pgen": (".pgen", ".pvar", ".psam")}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls). Save it as .xlsx",
    b"RDX": "an R data file. Export the matrix with write.csv()",
    b"X\n\x00\x00": "an R data file. Export the matrix with write.csv()",
    b"l\x1b": "a PLINK file that is compressed or renamed. Restore its .bed or .pgen name",
    b"PAR1": "a Parquet file. Export it as CSV",
    b"%%MatrixMarket": "a Matrix Market file. Save it, with its names, as .h5ad",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Decompress it",
}


def plink_set(path: Path) -> tuple[str, list[Path]] | None:
    """The format and its three files, given any one of them or their common prefix."""
    for name, endings in _SETS.items():
        if path.suffix in endings:
            return name, [path.with_suffix(ending) for ending in endings]
    for name, endings in _SETS.items():
        if not path.is_file() and Path(f"{path}{endings[0]}").exists():
            return name, [Path(f"{path}{ending}") for ending in endings]
    return None


def member_files(path: Path) -> list[Path]:
    found = plink_set(path)
    return found[1] if found else [path]


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def detect_format(path: Path) -> str:
    """One of bed, pgen, vcf, h5ad, gct, geo and table. Only PLINK is told by its name."""
    if found := plink_set(path):
        return found[0]
    if is_workbook(path):
        return "table"
    with open_bytes(path) as stream:
        start = stream.read(512)
    for magic, remedy in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {remedy}.")
    if start.startswith(b"\x89HDF"):
        return "h5ad"
    text = start.replace(b"\0", b"").lstrip(b'\xef\xbb\xbf\xff\xfe" \r\n')
    if text.startswith((b"##fileformat=VCF", b"#CHROM\tPOS", b"BCF\x02")):
        return "vcf"
    if re.match(rb"#1\.[23]\s", text):
        return "gct"
    return "geo" if text.startswith((b"!Series_", b"!Sample_", b"!series_matrix")) else "table"
