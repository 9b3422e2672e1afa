"""A dataset's rough size from a glance at its files, before anything is prepared."""

import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

from clusterlasso.errors import InputError
from clusterlasso.limits import check_shape
from clusterlasso.readers.formats import detect_format, is_workbook
from clusterlasso.readers.text.lines import open_bytes

_GLANCE = 1 << 20


def rough_shape(sets: list[list[Path]], tables: list[Path]) -> tuple[int, int] | None:
    """Samples and features. Never fails: the job that reads the files says what is wrong."""
    try:
        shapes = [_shape(files, detect_format(files[0]), tables) for files in sets]
    except (InputError, OSError, KeyError, ValueError, struct.error, zlib.error, zipfile.error):
        return None
    return shapes[0][0], sum(features for _, features in shapes)


def bgen_shape(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        _, _, variants, samples, magic = struct.unpack("<4I4s", file.read(20).ljust(20, b"?"))
    if magic not in (b"bgen", bytes(4)):
        raise InputError(f"{path} does not start as a BGEN file does. Copy it again.")
    check_shape(path, samples, variants)
    return samples, variants


def _shape(files: list[Path], kind: str, tables: list[Path]) -> tuple[int, int]:
    path = files[0]
    if kind == "bed":
        samples = _count_lines(files[2])
        return samples, path.stat().st_size // (samples // 4 + 1)
    if kind == "pgen":
        with path.open("rb") as file:
            mode, variants, samples = struct.unpack("<2xBII", file.read(11))
        if mode == 1:  # a .bed under another name
            return _count_lines(files[2]), _count_lines(files[1])
        return samples, variants
    if kind == "bgen":
        return bgen_shape(path)
    if kind == "h5ad":
        import h5py

        with h5py.File(path, "r", locking=False) as data:
            return _axis_length(data["obs"]), _axis_length(data["var"])
    if is_workbook(path):
        rows = min(_count_lines(tables[0]) if tables else 100, 1000)
        return rows, path.stat().st_size // 8 // rows
    return _text_shape(path, kind == "vcf")


def _axis_length(axis: Any) -> int:
    """An index that is nullable or categorical is a group of arrays."""
    if "df:shape" in axis.attrs:  # from anndata 0.14 on
        return int(axis.attrs["df:shape"][0])
    index = axis[axis.attrs["_index"]] if "_index" in axis.attrs else axis
    if hasattr(index, "keys"):
        index = index["codes" if "codes" in index else "values"]
    return len(index)


def _count_lines(path: Path) -> int:
    with open_bytes(path) as stream:
        return max(sum(chunk.count(b"\n") for chunk in iter(lambda: stream.read(_GLANCE), b"")), 1)


def _text_shape(path: Path, vcf: bool) -> tuple[int, int]:
    with open_bytes(path) as stream:
        start = stream.read(4 * _GLANCE)
    size = float(len(start))
    if len(start) == 4 * _GLANCE:
        with path.open("rb") as file:
            compressed = file.read(2) != start[:2]
        size = path.stat().st_size * (
            len(start) / len(zlib.compress(start, 4)) if compressed else 1
        )
    if vcf:
        header, _, body = start.partition(b"#CHROM")[2].partition(b"\n")
        samples = max(header.count(b"\t") - 8, 1)
        binary = start.startswith(b"BCF")
        line = 2 * samples + 50 if binary else len(body) / max(body.count(b"\n"), 1) + 1
        return samples, int(size / max(line, 2 * samples))
    lines = start.splitlines()
    middle = lines[len(lines) // 2]
    width = max(middle.count(mark) for mark in (b"\t", b",", b";", b" ")) + 1
    rows = int(len(lines) * size / len(start))
    return min(rows, width), max(rows, width)
