"""Vectors side by side, for methods that pass over the matrix a few features at a time.

`lanes` are sets × samples × LANES: up to LANES vectors to a set, with zeros for the rest. A
sample's values in a set fill one cache line, so one pass serves them all for the price of one.
A few vectors get half as many lanes, whose pass takes about 0.6 of that time.
"""

import math
from typing import Any, Protocol

import numpy as np
from scipy.linalg import get_blas_funcs

LANES = 16
_CACHE_LINE = 64  # bytes


def empty_lanes(count: int, length: int, dtype: Any = np.float32) -> np.ndarray:
    """Zeros for so many vectors."""
    width = LANES if count > LANES // 2 else LANES // 2
    sets = -(-count // width)
    return aligned((sets, length, width), dtype)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape)
    padded = np.zeros(size + _CACHE_LINE, dtype)
    skip = -padded.ctypes.data % _CACHE_LINE // padded.itemsize
    return padded[skip : skip + size].reshape(shape)


def to_lanes(vectors: np.ndarray, dtype: Any = np.float32) -> np.ndarray:
    lanes = empty_lanes(len(vectors), vectors.shape[1], dtype)
    for k, of_set in enumerate(lanes):
        some = vectors[k * LANES : (k + 1) * LANES]
        of_set[:, : len(some)] = some.T
    return lanes


def from_lanes(lanes: np.ndarray, count: int) -> np.ndarray:
    """The first vectors, as rows."""
    sets = [lanes[k // LANES, :, : count - k].T for k in range(0, count, LANES)]
    return np.ascontiguousarray(np.vstack(sets))


class Block(Protocol):
    """A few standardised features Z, samples × features. All arguments are lanes."""

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """Zᵀ · vectors"""

    def add_to(self, vectors: np.ndarray, coef: np.ndarray) -> None:
        """vectors += Z · coef"""


class FloatBlock:
    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows

    def times(self, vectors: np.ndarray) -> np.ndarray:
        return self._rows @ vectors

    def add_to(self, vectors: np.ndarray, coef: np.ndarray) -> None:
        multiply = get_blas_funcs("gemm", (vectors,))  # in place, on the transposes
        for of_set, its_coef in zip(vectors, coef, strict=True):
            multiply(1.0, its_coef.T, self._rows.T, 1.0, of_set.T, trans_b=1, overwrite_c=1)
