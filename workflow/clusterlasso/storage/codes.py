"""Genotypes packed as HDF5's scale-offset filter keeps them, so that any reader gets numbers.

A chunk is a header and then a byte for each sample, which holds four calls, highest bits first, or
one dosage. So a chunk is a row of the codes of `numerics.packed`. The filter allows no checksum, so
we keep our own.
"""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

_BYTE_BITS = 8
_CALL_SHIFTS = np.array([6, 4, 2, 0], np.uint8)[:, None]


@dataclass(frozen=True)
class Encoding:
    """A code counts `step` copies of the allele. The highest is the fill value, −1."""

    dtype: type
    bits: int
    step: float

    @property
    def variants(self) -> int:
        """In a chunk."""
        return _BYTE_BITS // self.bits

    @property
    def filter(self) -> dict[str, Any]:
        """`scaleoffset` is the number of bits for calls, and of decimals for dosages."""
        return {"scaleoffset": 2, "fillvalue": -1}

    @property
    def header(self) -> bytes:
        """The bits, and the size of the minimum, which is 0."""
        return struct.pack("<IB16x", self.bits, 8)

    def chunk(self, row: np.ndarray) -> bytes:
        return b"".join([self.header, row.data, b"\0"])

    def encode(self, counts: np.ndarray) -> np.ndarray:
        """variants × samples, with −1 where one is missing, as rows of codes."""
        if self.variants == 1:
            steps = counts * np.float32(1 / self.step)
            whole_steps = np.rint(steps, out=steps).astype(np.int16, "C")
            return np.maximum(whole_steps, np.int16(-1), out=whole_steps).astype(np.uint8)
        rows = np.zeros((-(-len(counts) // self.variants), counts.shape[1]), np.uint8)
        for slot, (shift,) in enumerate(_CALL_SHIFTS):
            calls = counts[slot :: self.variants].view(np.uint8)
            rows[: len(calls)] |= (calls & 3) * (1 << shift)
        return rows

    def decode(self, rows: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """The variant in this slot of each row."""
        if self.variants == 1:
            return np.where(rows == 2**self.bits - 1, -1, rows / np.float32(1 / self.step))
        calls = (rows >> _CALL_SHIFTS[slots]).view(np.int8) & 3
        return calls - 4 * (calls == 3).view(np.int8)


CALLS, DOSAGES = Encoding(np.int8, 2, 1.0), Encoding(np.float32, 8, 0.01)
