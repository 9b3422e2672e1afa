"""The dataset X of an HDF5 file: samples × features, written and read a few columns at a time."""

import os
import zlib
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from clusterlasso.limits import EXACT_DOSAGES
from clusterlasso.storage import hdf5
from clusterlasso.storage.codes import CALLS, DOSAGES, Encoding

_CHUNK_BYTES, _LEAST_WIDTH = 1 << 18, 64  # of a block that is not packed
_GAP_BYTES = 1 << 14  # between wanted chunks. Less is read along, which spares a system call
_MOST_ROWS = 500  # that are read at once; a system call takes 1,024 buffers


def _block_width(samples: int, dtype: np.dtype) -> int:
    return max(_LEAST_WIDTH, _CHUNK_BYTES // (samples * dtype.itemsize))


class MatrixWriter:
    """Takes blocks of columns."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.matrix: Any = None
        self.waiting: Any = None  # features × samples
        self.encoding: Encoding | None = None
        self.checksums: list[int] = []

    def append(self, block: np.ndarray) -> None:
        if self.matrix is not None and block.dtype.itemsize > self.matrix.dtype.itemsize:
            self._widen(block.dtype)
        self.waiting = block.T if self.waiting is None else np.vstack([self.waiting, block.T])
        if self.waiting.size > EXACT_DOSAGES and len(self.waiting) >= _LEAST_WIDTH:
            self._flush(whole_chunks=True)

    def end_matrix(self) -> None:
        self._flush(whole_chunks=False)
        if self.encoding:
            self.matrix.attrs["crc32"] = np.array(self.checksums, np.uint32)

    def _create(self) -> None:
        (features, samples), dtype = self.waiting.shape, self.waiting.dtype
        if dtype == CALLS.dtype:
            self.encoding = CALLS
        elif dtype == DOSAGES.dtype and self.waiting.size > EXACT_DOSAGES:
            self.encoding = DOSAGES
        width = min(_block_width(samples, dtype), features)
        self.matrix = self.file.create_dataset(
            "X",
            (samples, 0),
            dtype,
            maxshape=(samples, None),
            chunks=(samples, self.encoding.variants if self.encoding else width),
            **self.encoding.filter if self.encoding else {"fletcher32": True},
        )

    def _flush(self, whole_chunks: bool) -> None:
        if self.matrix is None:
            self._create()
        start, count, width = self.matrix.shape[1], len(self.waiting), self.matrix.chunks[1]
        count -= count % width if whole_chunks else 0
        self.matrix.resize(start + count, axis=1)
        if self.encoding:  # ten times as fast as the filter itself
            for k, row in enumerate(self.encoding.encode(self.waiting[:count])):
                self.matrix.id.write_direct_chunk((0, start + k * width), self.encoding.chunk(row))
                self.checksums.append(zlib.crc32(row))
        else:
            self.matrix[:, start:] = self.waiting[:count].T
        self.waiting = self.waiting[count:]

    def _widen(self, dtype: np.dtype) -> None:
        """The first fractional dosage has come: rewrite the calls so far as dosages."""
        whole, rest = self.matrix, self.waiting
        self.file.move("X", "calls")
        self.matrix, self.waiting, self.encoding, self.checksums = None, rest[:0], None, []
        width = _block_width(len(whole), whole.dtype)
        for start in range(0, whole.shape[1], width):
            self.append(whole[:, start : start + width].astype(dtype))
        self.append(rest.T.astype(dtype))
        del self.file["calls"]


class StoredMatrix:
    """Chunks are checked when they are first read, and then read straight from the file, which lets
    threads read side by side. `bits` is 0 unless they are rows of codes."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self._kind = path, kind
        with self._open() as file:
            matrix = file["X"]
            self.shape: tuple[int, int] = matrix.shape
            self.dtype, self._chunk_width = matrix.dtype, int(matrix.chunks[1])
            self._is_filtered = matrix.scaleoffset is not None
            # Format version 1 has a byte for each call, and version 2 more variants in a chunk.
            has_rows = self._is_filtered and int(file.attrs["format_version"]) > 2
        self._encoding = CALLS if self.dtype == CALLS.dtype else DOSAGES
        self.bits, self.step = self._encoding.bits * has_rows, self._encoding.step
        width = _block_width(self.shape[0], self.dtype)
        self.block_width = width if has_rows else self._chunk_width
        self._is_checked = np.zeros(-(-self.shape[1] // self._chunk_width), bool)

    def _open(self) -> Any:
        return hdf5.opened(self.path, self._kind)

    @cached_property
    def _matrix(self) -> h5py.Dataset:
        return h5py.File(self.path, "r", locking=False, rdcc_nbytes=0)["X"]

    @cached_property
    def _checksums(self) -> np.ndarray:
        return self._matrix.attrs["crc32"]

    @cached_property
    def _places(self) -> np.ndarray:
        """Of the chunks in the file."""
        places = np.zeros(len(self._is_checked), np.int64)

        def note(chunk: Any) -> None:
            places[chunk.chunk_offset[1] // self._chunk_width] = chunk.byte_offset

        self._matrix.id.chunk_iter(note)
        return places

    def codes(self, rows: np.ndarray) -> np.ndarray:
        """These rows, which rise. Near ones are read at once, with what lies between them."""
        n = self.shape[0]
        codes, between = np.empty((len(rows), n), np.uint8), memoryview(bytearray(_GAP_BYTES))
        with hdf5.damage_reported(self.path), self.path.open("rb", buffering=0) as raw:
            places = self._places[rows] + len(self._encoding.header)
            gaps = np.diff(places, prepend=0) - n
            is_first = (gaps < 0) | (gaps > _GAP_BYTES)
            is_first[::_MOST_ROWS] = True
            gaps[is_first] = 0
            parts: list[Any] = []
            for gap, row in zip(gaps.tolist(), codes, strict=True):
                parts += between[:gap], row
            for first, end in pairwise([*np.flatnonzero(is_first).tolist(), len(rows)]):
                os.preadv(raw.fileno(), parts[2 * first : 2 * end], places[first])
            for k in np.flatnonzero(~self._is_checked[rows]).tolist():
                if zlib.crc32(codes[k]) != self._checksums[rows[k]]:
                    raise ValueError("a checksum of its genotypes fails")
        self._is_checked[rows] = True
        return codes

    def block(self, index: int) -> np.ndarray:
        start, (n, p) = index * self.block_width, self.shape
        if self.bits:
            features = np.arange(start, min(start + self.block_width, p))
            return np.ascontiguousarray(self.stored(features))
        if self._is_filtered or not self._is_checked[index]:
            with hdf5.damage_reported(self.path):
                block = self._matrix[:, start : start + self.block_width]
            self._is_checked[index] = True
            return block
        chunk = np.empty((n, self.block_width), self.dtype)
        with self.path.open("rb", buffering=0) as raw:
            os.preadv(raw.fileno(), [chunk.data], self._places[index])
        return np.ascontiguousarray(chunk[:, : p - start])

    def blocks(self) -> Iterator[np.ndarray]:
        return map(self.block, range(-(-self.shape[1] // self.block_width)))

    def stored(self, features: np.ndarray) -> np.ndarray:
        """samples × these features, with −1 where a genotype is missing."""
        chunk_of, slots = np.divmod(features, self._chunk_width)
        chunks, places = np.unique(chunk_of, return_inverse=True)
        if self.bits:
            return self._encoding.decode(self.codes(chunks)[places], slots).T
        values = np.empty((self.shape[0], len(features)), self.dtype)
        for k, index in enumerate(chunks.tolist()):
            values[:, places == k] = self.block(index)[:, slots[places == k]]
        return values
