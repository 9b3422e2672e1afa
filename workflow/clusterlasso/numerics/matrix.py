"""One view of a feature matrix, in memory or on disk: standardised, and read in blocks."""

from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy.linalg.lapack import dpstrf

from clusterlasso.errors import InputError
from clusterlasso.limits import CACHED_CELLS, require_memory
from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.lanes import Block, FloatBlock
from clusterlasso.numerics.threads import spread

_TILE_CELLS = 1 << 19  # 2 MB in float32, so that a tile stays in the processor's cache
_BATCH_CELLS = 8 * _TILE_CELLS  # that are copied at once
_LEAST_BLOCK_WIDTH, _LEAST_TILE_WIDTH = 16, 256  # narrower ones leave loops and BLAS too short
_THREADED_CELLS = 1_000_000  # below this, threads cost more than they save
PARTIAL_SUMS = 8  # of `combine`, which so many threads can share
_HELD_BYTES = 8 + 4  # of a cell, in float64 and in float32
_CONSTANT_SCALE = 1e-14  # a standard deviation of this share of the mean is only rounding
_RANK_TOLERANCE = 1e-11  # a feature with no more unexplained variance adds no dimension


@runtime_checkable
class BlockSource(Protocol):
    """A samples × features matrix that is read `block_width` columns at a time.

    Where `fill` is given, a negative cell is missing and stands for its column's `fill`.
    """

    shape: tuple[int, int]
    block_width: int
    fill: np.ndarray | None

    def block(self, index: int) -> np.ndarray: ...


class CodeSource(Protocol):
    """A `BlockSource` of genotypes that has `bits` also gives them as the codes of `packed`."""

    shape: tuple[int, int]
    bits: int
    step: float  # the copies of the allele that a code counts in
    fill: Any

    def codes(self, rows: np.ndarray) -> np.ndarray:
        """These rows, which rise."""


class ArraySource:
    fill: np.ndarray | None = None

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.shape = (values.shape[0], values.shape[1])
        self.block_width = max(_LEAST_BLOCK_WIDTH, _TILE_CELLS // 4 // len(values))

    def block(self, index: int) -> np.ndarray:
        start = index * self.block_width
        return np.ascontiguousarray(self.values[:, start : start + self.block_width], np.float64)


class Standardised:
    """Z = (X − mean) · inverse_scale, whose columns have mean 0 and variance 1 (divisor n) over
    the chosen samples. A constant column has an inverse scale of 0."""

    is_packed = False

    def __init__(self, source: BlockSource, samples: np.ndarray | None = None) -> None:
        self.source = source
        self.samples = np.arange(source.shape[0]) if samples is None else samples.astype(np.int64)
        self.n, self.p = len(self.samples), source.shape[1]
        self.mean, self.inverse_scale = np.empty(self.p), np.empty(self.p)
        # Without random access, `take` reads whole blocks of the file.
        self.in_memory = self.random_access = self.n * self.p <= CACHED_CELLS
        self.large = self.n * self.p > _THREADED_CELLS
        if self.in_memory:
            work = f"Holding {self.n:,} samples by {self.p:,} features"
            require_memory(_HELD_BYTES * self.n * self.p, work, "Keep fewer features")
            self._float64 = np.empty((self.p, self.n))
            self._float32 = np.empty((self.p, self.n), np.float32)
        self._blocks = range(-(-self.p // source.block_width))
        spread(self._measure, self._blocks, self.large)
        bad = np.flatnonzero(~np.isfinite(self.mean + self.inverse_scale))
        if bad.size:
            raise InputError(f"X has NaN, infinite or enormous values, first in column {bad[0]}.")

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """These features as rows."""
        if self.in_memory:
            return (self._float64 if dtype == np.float64 else self._float32)[features]
        values = np.empty((len(features), self.n))
        block_of = features // self.source.block_width
        order = np.argsort(block_of, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(block_of[order])) + 1):
            if places.size:
                block, span, fill = self._read(int(block_of[places[0]]))
                columns = (features[places] - span.start).astype(np.int64)
                moments = self.mean[span], self.inverse_scale[span]
                _copy_standardised(block, self.samples, fill, *moments, columns, places, values)
        return values.astype(dtype, copy=False)

    def subsample(self, features: np.ndarray, step: int) -> np.ndarray:
        """`take` in float32, of one sample in every `step`."""
        return self.take(features, np.float32)[:, ::step]

    def rows(self, features: np.ndarray, dtype: type) -> np.ndarray:
        """Like `take`, but for reading only: consecutive features in memory are not copied."""
        if self.in_memory and features.size and (np.diff(features) == 1).all():
            return self.take(slice(features[0], features[-1] + 1), dtype)  # type: ignore[arg-type]
        return self.take(features, dtype)

    @property
    def feature_bytes(self) -> float:
        """In a `block`."""
        return 4 * self.n

    def block(self, features: np.ndarray, dtype: type = np.float32) -> Block:
        return FloatBlock(self.rows(features, dtype))

    def times(self, vectors: np.ndarray, features: np.ndarray) -> np.ndarray:
        """Vectors (k × n) times these features, in the vectors' precision."""
        count = min(-(-len(features) * self.n // _BATCH_CELLS), len(features))
        batches, dtype = np.array_split(features, max(count, 1)), vectors.dtype.type
        return np.hstack(spread(lambda batch: vectors @ self.rows(batch, dtype).T, batches))

    def combine(self, coef: np.ndarray, features: np.ndarray) -> np.ndarray:
        """These features times their coefficients (k × features), summed: k × n."""
        parts = batches(self, np.arange(len(features)))

        def add_up(first: int) -> np.ndarray:
            total = np.zeros((len(coef), self.n))
            for batch in parts[first::PARTIAL_SUMS]:
                total += coef[:, batch].astype(np.float32) @ self.rows(features[batch], np.float32)
            return total

        return sum(
            spread(add_up, range(min(len(parts), PARTIAL_SUMS))), np.zeros((len(coef), self.n))
        )

    def correlations(self, rows: slice, columns: slice) -> np.ndarray:
        """This part of ZᵀZ / n."""
        features = np.arange(self.p)
        return self.take(features[rows]) @ self.take(features[columns]).T / self.n

    def gram(self, features: np.ndarray) -> np.ndarray:
        """The correlations between these features."""
        rows = self.rows(features, np.float64)
        return rows @ rows.T / self.n

    def has_cheap_covariances(self, starts: np.ndarray) -> bool:
        """Whether `covariances` of such runs cost less than their rows."""
        return False

    def covariances(self, members: np.ndarray, starts: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Within each run of members and each set of samples (boolean, sets × n): sets × entries,
        with the runs' square matrices one after another."""
        left_out = np.argsort(sets, axis=1, kind="stable")
        return _covariances(self.take(members), starts, left_out, (~sets).sum(axis=1))

    def window(self, features: np.ndarray) -> "Standardised":
        """A small matrix with the correlations of these features."""
        return Standardised(ArraySource(self.take(features).T))

    def locate(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `take` without a copy where possible: an array, and the features' rows in it."""
        if self.in_memory:
            return self._float64, features
        return self.take(features), np.arange(len(features))

    def products(self, vectors: np.ndarray) -> np.ndarray:
        """Centred vectors (k × n) times the matrix, k × p, in float32: one pass over the data."""
        vectors = np.ascontiguousarray(vectors, np.float32)
        result = np.empty((len(vectors), self.p), np.float32)
        width = max(_LEAST_TILE_WIDTH, _TILE_CELLS // self.n)

        def from_memory(start: int) -> None:
            span = slice(start, start + width)
            np.matmul(vectors, self._float32[span].T, out=result[:, span])

        def from_source(index: int) -> None:
            block, span, fill = self._read(index)
            tile = _standardised_tile(
                block, self.samples, fill, self.mean[span], self.inverse_scale[span]
            )
            np.matmul(vectors, tile, out=result[:, span])

        if self.in_memory:
            spread(from_memory, range(0, self.p, width), self.large)
        else:
            spread(from_source, self._blocks)
        return result

    def _read(self, index: int) -> tuple[np.ndarray, slice, np.ndarray]:
        block = self.source.block(index)
        start = index * self.source.block_width
        span = slice(start, start + block.shape[1])
        return block, span, np.empty(0) if self.source.fill is None else self.source.fill[span]

    def _measure(self, index: int) -> None:
        block, span, fill = self._read(index)
        moments = self.mean[span], self.inverse_scale[span]
        _moments(block, self.samples, fill, *moments)
        if self.in_memory:
            columns = np.arange(block.shape[1])
            _copy_standardised(
                block, self.samples, fill, *moments, columns, columns, self._float64[span]
            )
            self._float32[span] = self._float64[span]


class Columns(Standardised):
    """Some features of another matrix, which are read from it as they are needed."""

    in_memory = False

    def __init__(self, whole: Standardised, features: np.ndarray) -> None:
        self._whole, self._features, self.n, self.p = whole, features, whole.n, len(features)
        self.mean, self.inverse_scale = whole.mean[features], whole.inverse_scale[features]
        self.large, self.random_access = whole.large, whole.random_access

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        return self._whole.take(self._features[features], dtype)

    def products(self, vectors: np.ndarray) -> np.ndarray:
        return self._whole.times(vectors.astype(np.float32), self._features)


class Correlated(Standardised):
    """Features that have these correlations, in no more dimensions than that needs."""

    in_memory, random_access, large = False, True, False

    def __init__(self, correlations: np.ndarray, samples: int) -> None:
        self._correlations, self._samples, self.p = correlations, samples, len(correlations)
        # The diagonal is 1, or 0 for a constant.
        self.inverse_scale = np.where(correlations.diagonal() > 0.5, 1.0, 0.0)

    @cached_property
    def _rows(self) -> np.ndarray:
        """Z with ZᵀZ / n = correlations, transposed, from a pivoted Cholesky factor."""
        root, order, rank, _ = dpstrf(self._correlations, tol=_RANK_TOLERANCE, lower=True)
        # Real samples lose a dimension to centring. One more keeps the clusters unsaturated.
        rows = np.zeros((self.p, min(rank + 2, self._samples)))
        rows[order - 1, :rank] = np.tril(root[:, :rank]) * np.sqrt(rows.shape[1])
        return rows

    @cached_property
    def n(self) -> int:  # type: ignore[override]
        return self._rows.shape[1]

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        return self._rows[features].astype(dtype, copy=False)

    def correlations(self, rows: slice, columns: slice) -> np.ndarray:
        return self._correlations[rows, columns]


def batches(matrix: Standardised, features: np.ndarray, least: int = 1) -> list[np.ndarray]:
    """Runs of features that are small enough to copy. At least so many, where there are features
    enough, so that threads can share them."""
    widest = max(_BATCH_CELLS // matrix.n, _LEAST_TILE_WIDTH)
    width = max(min(widest, -(-len(features) // least)), 1)
    return [features[start : start + width] for start in range(0, len(features), width)]


def stays_packed(source: Any) -> bool:
    """Whether it is a `CodeSource` with too many cells for floats."""
    return getattr(source, "bits", 0) > 0 and source.shape[0] * source.shape[1] > CACHED_CELLS


@inner
def _filled_row(row: np.ndarray, fill: np.ndarray, out: np.ndarray) -> None:
    if fill.size:
        for j in range(row.size):
            value, substitute = row[j], fill[j]
            out[j] = substitute if value < 0 else value
    else:
        for j in range(row.size):
            out[j] = row[j]


@kernel
def _moments(
    block: np.ndarray,
    samples: np.ndarray,
    fill: np.ndarray,
    mean: np.ndarray,
    inverse_scale: np.ndarray,
) -> None:
    """mean = Σx / n and inverse_scale = √(n / Σ(x − mean)²), over these samples."""
    width = block.shape[1]
    row, first = np.empty(width), np.empty(width)
    shift, squares = np.zeros(width), np.zeros(width)
    # Sums about the first value make a constant column's variance exactly zero.
    _filled_row(block[samples[0]], fill, first)
    for i in samples:
        _filled_row(block[i], fill, row)
        for j in range(width):
            shift[j] += row[j] - first[j]
    for j in range(width):
        mean[j] = first[j] + shift[j] / samples.size
    for i in samples:
        _filled_row(block[i], fill, row)
        for j in range(width):
            squares[j] += (row[j] - mean[j]) ** 2
    for j in range(width):
        scale = np.sqrt(squares[j] / samples.size)
        inverse_scale[j] = 0.0 if scale <= _CONSTANT_SCALE * abs(mean[j]) else 1.0 / scale
        if scale == np.inf:  # so that the caller refuses the column
            inverse_scale[j] = np.inf


@kernel
def _covariances(
    values: np.ndarray, starts: np.ndarray, left_out: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Σ z_a z_b / m − mean_a mean_b over each set's m samples. The sums are those over all samples,
    less those over the first `counts` of `left_out`; over all samples, Σz = 0."""
    sizes, n, end = starts[1:] - starts[:-1], values.shape[1], 0
    out = np.empty((len(counts), (sizes * sizes).sum()))
    for group in range(sizes.size):
        members, size = values[starts[group] : starts[group + 1]], sizes[group]
        whole = np.dot(members, members.T)
        for s in range(len(counts)):
            omitted, means = np.empty((size, counts[s])), np.zeros(size)
            for j in range(size):
                for i in range(counts[s]):
                    omitted[j, i] = members[j, left_out[s, i]]
                    means[j] -= omitted[j, i] / (n - counts[s])
            lost = np.dot(omitted, omitted.T) if counts[s] else np.zeros((size, size))
            for a in range(size):
                for b in range(size):
                    moment = (whole[a, b] - lost[a, b]) / (n - counts[s])
                    out[s, end + a * size + b] = moment - means[a] * means[b]
        end += size * size
    return out


@kernel
def _copy_standardised(
    block: np.ndarray,
    samples: np.ndarray,
    fill: np.ndarray,
    mean: np.ndarray,
    inverse_scale: np.ndarray,
    columns: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[places] = these columns of the block, standardised."""
    for k in range(columns.size):
        j, target = columns[k], out[places[k]]
        for i in range(samples.size):
            value = float(block[samples[i], j])
            if fill.size and value < 0:
                value = fill[j]
            target[i] = (value - mean[j]) * inverse_scale[j]


@kernel
def _standardised_tile(
    block: np.ndarray,
    samples: np.ndarray,
    fill: np.ndarray,
    mean: np.ndarray,
    inverse_scale: np.ndarray,
) -> np.ndarray:
    """The whole block, standardised, in float32."""
    width = block.shape[1]
    tile = np.empty((samples.size, width), np.float32)
    if fill.size == 0:
        for i in range(samples.size):
            row = np.uint64(samples[i])
            for j in range(width):
                tile[i, j] = (block[row, j] - mean[j]) * inverse_scale[j]
        return tile
    # Allele counts are small, so float32 arithmetic only shifts a whole column by its rounding,
    # which no centred vector sees.
    shift, factor = mean.astype(np.float32), inverse_scale.astype(np.float32)
    substitute = fill.astype(np.float32)
    for i in range(samples.size):
        row = np.uint64(samples[i])
        for j in range(width):
            value, stand_in = np.float32(block[row, j]), substitute[j]
            tile[i, j] = ((stand_in if value < 0 else value) - shift[j]) * factor[j]
    return tile
