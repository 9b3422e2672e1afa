"""A dataset's rough size from a glance at its files, before anything is prepared."""

import struct
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from clusterlasso.errors import InputError
from clusterlasso.readers.formats import is_workbook
from clusterlasso.readers.text import open_bytes
from clusterlasso.settings.datasets import Dataset

_GLANCE = 1 << 20


@dataclass(frozen=True)
class Size:
    """`features` are those after the filter, and `loaded` the cells that its reader holds."""

    samples: int = 100
    features: int = 1000
    loaded: float = 1e5

    @property
    def cells(self) -> float:
        return float(self.samples) * self.features


def estimate_size(dataset: Dataset) -> Size:
    """Never fails: the job that reads the files says what is wrong with them."""
    if dataset.is_example or dataset.problem:
        return Size()
    try:
        samples, features = _shape(dataset)
    except (InputError, OSError, KeyError, ValueError, struct.error, zlib.error, zipfile.error):
        return Size()
    kept = min(features, dataset.settings["filter"]["top_variance"] or features)
    return Size(max(samples, 1), max(kept, 1), 0 if dataset.genotypes else samples * features)


def _shape(dataset: Dataset) -> tuple[int, int]:
    path = dataset.files[0]
    if dataset.format == "bed":
        samples = _count_lines(dataset.files[2])
        return samples, path.stat().st_size // (samples // 4 + 1)
    if dataset.format == "pgen":
        with path.open("rb") as file:
            mode, variants, samples = struct.unpack("<2xBII", file.read(11))
        if mode == 1:  # a .bed under another name
            return _count_lines(dataset.files[2]), _count_lines(dataset.files[1])
        return samples, variants
    if dataset.format == "h5ad":
        import h5py

        with h5py.File(path, "r", locking=False) as data:
            axes = [data[axis] for axis in ("obs", "var")]
            rows, columns = (len(a[a.attrs["_index"]] if "_index" in a.attrs else a) for a in axes)
        return rows, columns
    if is_workbook(path):
        rows = _count_lines(dataset.files[1]) if len(dataset.files) > 1 else 100
        return min(rows, 1000), path.stat().st_size // 8 // min(rows, 1000)
    return _text_shape(path, dataset.format == "vcf")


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
