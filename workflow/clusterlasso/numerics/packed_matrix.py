"""The standardised view of genotypes that are too many for floats.

They stay packed as they are stored. Unless all fit in `CACHED_CODES`, each use reads the variants
that it needs, mostly from the system's file cache.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np

from clusterlasso.limits import CACHED_CODES
from clusterlasso.numerics import bit_counts, packed
from clusterlasso.numerics.lanes import LANES, Block, empty_lanes, from_lanes, to_lanes
from clusterlasso.numerics.matrix import PARTIAL_SUMS, CodeSource, Correlated, Standardised
from clusterlasso.numerics.partition import batch_ranges
from clusterlasso.numerics.threads import spread

_BATCH_BYTES, _BATCH_MULTIPLE = 2_000_000, 64  # of codes that are read at once, and of variants
_COUNTED_SIZE = 200  # of the largest group whose pairs are quicker counted than multiplied
_CONSTANT_VARIANCE = 1e-20  # no more than the rounding of the mean leaves
_EXACT_SAMPLES = 1600  # whose products of up to 100² add up to less than 2²⁴


class Packed(Standardised):
    """Of these samples and features of the source, or of all.

    The rows of `moments` are the means, the inverse scales and the numbers of missing genotypes.
    Given those of an earlier view, nothing is read at first.
    """

    in_memory, random_access, large, is_packed = False, True, True, True

    def __init__(
        self,
        source: CodeSource,
        samples: np.ndarray | None = None,
        features: np.ndarray | None = None,
        moments: np.ndarray | None = None,
    ) -> None:
        everyone = np.arange(source.shape[0])
        rows = everyone if samples is None else samples
        self._source, self._bits = source, source.bits
        self._samples = None if np.array_equal(rows, everyone) else rows.astype(np.uint32)
        self._features = np.arange(source.shape[1]) if features is None else features
        self.n, self.p, self._fill = len(rows), len(self._features), source.fill[self._features]
        self.moments = np.empty((3, self.p)) if moments is None else moments
        self.mean, self.inverse_scale = self.moments[:2]
        self.missing: np.ndarray = self.moments[2]
        self._held: np.ndarray | None = None
        if moments is None:
            self._read_once()

    def _read_once(self) -> None:
        """For the moments, and for the codes if they can be held."""
        batches, held = self._batches(self.p), None
        if self.p * self.feature_bytes <= CACHED_CODES:
            held = np.empty((-(-self.p * self._bits // packed.BYTE_BITS), self.n), np.uint8)

        def measure(batch: np.ndarray) -> None:
            self._measure_batch(batch, codes := self._codes(batch))
            if held is not None:
                held[batch[0] * self._bits // packed.BYTE_BITS :][: len(codes)] = codes

        spread(measure, batches)
        self._held = held

    def _measure_batch(self, batch: np.ndarray, codes: np.ndarray) -> None:
        missing, sums, squares = packed.code_sums(codes, self._bits, len(batch))
        self.missing[batch] = missing
        called, fill = self.n - missing, self._fill[batch] / self._source.step
        called_mean = sums / np.maximum(called, 1)
        # Within the called samples, and between those and the filled ones.
        variance = (squares - sums * called_mean) / self.n
        variance += called * missing * ((fill - called_mean) / self.n) ** 2
        self.mean[batch] = (sums + missing * fill) / self.n * self._source.step
        sd = np.sqrt(np.where(variance > _CONSTANT_VARIANCE, variance, np.inf))
        self.inverse_scale[batch] = 1 / (sd * self._source.step)

    def _batches(self, count: int) -> list[np.ndarray]:
        """Places among so many features."""
        width = _BATCH_BYTES * packed.BYTE_BITS // (self._bits * self._source.shape[0])
        width += _BATCH_MULTIPLE - width % _BATCH_MULTIPLE
        return [np.arange(start, min(start + width, count)) for start in range(0, count, width)]

    def _codes(self, features: np.ndarray) -> np.ndarray:
        if self._held is not None:
            return packed.of_variants(self._held, self._bits, features)
        in_a_byte = packed.BYTE_BITS // self._bits
        row_of, slot = np.divmod(self._features[features], in_a_byte)
        rows, place = np.unique(row_of, return_inverse=True)
        codes = packed.of_variants(self._source.codes(rows), self._bits, place * in_a_byte + slot)
        return codes if self._samples is None else packed.select_samples(codes, self._samples)

    def _meanings(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The standardised value of the code 0, the step to the next, and that of a missing one."""
        mean, factor = self.mean[features], self.inverse_scale[features]
        return -mean * factor, self._source.step * factor, (self._fill[features] - mean) * factor

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        return self._unpack(self._codes(features), features, dtype)

    def subsample(self, features: np.ndarray, step: int) -> np.ndarray:
        return self._unpack(self._codes(features)[:, ::step].copy(), features, np.float32)

    def _unpack(self, codes: np.ndarray, features: np.ndarray, dtype: type) -> np.ndarray:
        values: np.ndarray = np.empty((len(features), codes.shape[1]), dtype)
        packed.unpack(values, codes, self._bits, *self._meanings(features))
        return values

    @property
    def feature_bytes(self) -> float:
        return self.n * self._bits / packed.BYTE_BITS

    def block(self, features: np.ndarray, dtype: type = np.float32) -> Block:
        if not _can_scan(self._bits, dtype):
            return super().block(features, dtype)
        from clusterlasso.numerics.scans import CodeBlock

        values: np.ndarray = np.empty((len(features), 2**self._bits), dtype)
        packed.tabulate(values, *self._meanings(features))
        return CodeBlock(self._codes(features), values)

    def times(self, vectors: np.ndarray, features: np.ndarray) -> np.ndarray:
        result = np.empty((len(vectors), len(features)), vectors.dtype)
        sets = [slice(start, start + LANES) for start in range(0, len(vectors), LANES)]
        lanes = [to_lanes(vectors[rows], vectors.dtype) for rows in sets]  # the last may be narrow

        def multiply(batch: np.ndarray) -> None:
            block = self.block(features[batch], vectors.dtype.type)
            for rows, of_set in zip(sets, lanes, strict=True):
                out = result[rows, batch[0] : batch[-1] + 1]
                out[:] = block.times(of_set)[0, :, : len(out)].T

        spread(multiply, self._batches(len(features)) if len(vectors) else [])
        return result

    def products(self, vectors: np.ndarray) -> np.ndarray:
        return self.times(vectors.astype(np.float32, copy=False), np.arange(self.p))

    def combine(self, coef: np.ndarray, features: np.ndarray) -> np.ndarray:
        parts, total = self._batches(len(features)), np.zeros((len(coef), self.n))

        def add_up(first: int) -> np.ndarray:
            lanes = empty_lanes(len(coef), self.n)
            for batch in parts[first::PARTIAL_SUMS]:
                self.block(features[batch]).add_to(lanes, to_lanes(coef[:, batch]))
            return from_lanes(lanes, len(coef))

        return sum(spread(add_up, range(min(len(parts), PARTIAL_SUMS))), total)

    def has_cheap_covariances(self, starts: np.ndarray) -> bool:
        return bool(np.diff(starts).max() <= min(_COUNTED_SIZE, self.n // 4))

    def covariances(self, members: np.ndarray, starts: np.ndarray, sets: np.ndarray) -> np.ndarray:
        if self._bits != packed.CALL_BITS:
            of_floats = super().covariances
            runs = (starts[a : b + 1] for a, b in batch_ranges(starts, _BATCH_BYTES // self.n + 1))
            return np.hstack([of_floats(members[r[0] : r[-1]], r - r[0], sets) for r in runs])
        moments = self._fill[members], self.inverse_scale[members]
        return bit_counts.covariances(self._codes(members), starts, *moments, sets)

    def gram(self, features: np.ndarray) -> np.ndarray:
        size = len(features)
        if self._bits == packed.CALL_BITS:
            entries = self.covariances(features, np.array([0, size]), np.ones((1, self.n), bool))
            return entries.reshape(size, size)
        # Dosages less 1, in steps, are small whole numbers, which float32 multiplies exactly.
        codes, step, total = self._codes(features), self._source.step, np.zeros((size, size))
        meanings = np.full(size, -round(1 / step)), np.ones(size), (self._fill[features] - 1) / step
        for start in range(0, self.n, _EXACT_SAMPLES):
            some = codes[:, start : start + _EXACT_SAMPLES].copy()
            values = np.empty(some.shape, np.float32)
            packed.unpack(values, some, self._bits, *np.array(meanings))
            total += values @ values.T
        shift, factor = self.mean[features] - 1, self.inverse_scale[features]
        return (total * step**2 / self.n - np.outer(shift, shift)) * np.outer(factor, factor)

    def window(self, features: np.ndarray) -> Standardised:
        return Correlated(self.gram(features), self.n)


@cache
def _can_scan(bits: int, dtype: Any) -> bool:
    """Whether `scans` compiles and gets one product right, which a new numba or llvmlite may
    prevent. The genotypes are then unpacked and multiplied by BLAS."""
    try:
        from clusterlasso.numerics.scans import CodeBlock

        block = CodeBlock(np.zeros((1, 1), np.uint8), np.full((1, 2**bits), 3, dtype))
        vectors = to_lanes(np.arange(5)[:, None], dtype)
        if not np.array_equal(block.times(vectors), 3 * vectors):
            raise ArithmeticError("a wrong product")
    except Exception as error:
        message = f"Genotypes are multiplied the slower way with this numba: {error!r}"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return False
    return True
