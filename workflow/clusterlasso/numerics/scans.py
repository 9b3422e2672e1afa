"""Products with packed genotypes, for a set of lanes at once.

A byte holds four calls of a sample, so it has one of 256 values. To multiply by the calls, the
samples' vectors are added up for each value, and only those sums are multiplied. To combine the
calls, each value's result is tabulated. Either way one addition serves four variants (the "mailman"
method of Liberty and Zucker 2009). A byte holds only one dosage, which is multiplied as it is.

`codes` are as in `packed`, and `values[j, code]` is what a code stands for in variant j.
docs/evidence/performance.md has what this gains in a whole run.
"""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.lanes import aligned
from clusterlasso.numerics.simd import as_rows, load, store
from clusterlasso.numerics.threads import spread

_PAIR_VALUES, _CALL_VALUES = 16, 4  # of two calls, and of one
_TABLE = 256 + 11  # rows for a byte's values. The spare ones keep tables apart in the cache
_CALLS = 4  # in a byte
_ABREAST = 4  # rows of codes, so that an addition need not wait for the one before
_SUMMED = 4096  # samples at a time: their vectors stay in the cache, and their sums precise
_SHARED = 8 * _SUMMED  # the most samples that are one thread's piece of work


class CodeBlock:
    """A `Block` of packed genotypes."""

    def __init__(self, codes: np.ndarray, values: np.ndarray) -> None:
        has_calls = values.shape[1] == _CALL_VALUES
        self._times = _times_calls if has_calls else _times_dosages
        self._add = _add_calls if has_calls else _add_dosages
        self._codes, self._count, n = codes, len(values), codes.shape[1]
        self._values = _padded(values[None], _ABREAST * _CALLS if has_calls else _ABREAST)[0]
        pieces = -(-n // _SHARED)
        self._spans = [(n * k // pieces, n * (k + 1) // pieces) for k in range(pieces)]

    def times(self, vectors: np.ndarray) -> np.ndarray:
        def of_span(span: tuple[int, int]) -> np.ndarray:
            shape, tables = (len(vectors), len(self._values), vectors.shape[2]), _tables(vectors)
            products = np.zeros(shape, vectors.dtype)
            for of_set, out in zip(as_rows(vectors), as_rows(products), strict=True):
                for start in range(*span, _SUMMED):
                    end = min(start + _SUMMED, span[1])
                    self._times(self._codes, self._values, start, of_set[start:end], out, tables)
            return products

        first, *others = spread(of_span, self._spans)
        return np.ascontiguousarray(sum(others, first)[:, : self._count])

    def add_to(self, vectors: np.ndarray, coef: np.ndarray) -> None:
        def to_span(span: tuple[int, int]) -> None:
            tables = _tables(vectors)
            for of_set, its_coef in zip(as_rows(vectors)[:, slice(*span)], padded, strict=True):
                self._add(self._codes, self._values, span[0], of_set, its_coef, tables)

        padded = as_rows(_padded(coef, len(self._values)))
        spread(to_span, self._spans)


def _tables(like: np.ndarray) -> np.ndarray:
    """Room for the tables of the rows abreast, and for one more. Dosages leave it unused."""
    return as_rows(aligned((_ABREAST * _TABLE + _PAIR_VALUES, like.shape[2]), like.dtype))


def _padded(sets: np.ndarray, multiple: int) -> np.ndarray:
    """With rows of zeros, for the variants that the last rows abreast lack."""
    count, length, width = sets.shape
    padded = np.zeros((count, length + -length % multiple, width), sets.dtype)
    padded[:, :length] = sets
    return padded


@inner
def _abreast(codes: np.ndarray, row: int, start: int) -> tuple[np.ndarray, ...]:
    """Four rows, from the sample `start` on. The last row stands in for any beyond it."""
    last = len(codes) - 1
    a, b, c, d = row, min(row + 1, last), min(row + 2, last), min(row + 3, last)
    return codes[a, start:], codes[b, start:], codes[c, start:], codes[d, start:]


@inner
def _increase(rows: np.ndarray, row: int, amount: np.ndarray) -> None:
    store(rows, row, load(rows, row) + amount)


@kernel
def _times_calls(
    codes: np.ndarray,
    values: np.ndarray,
    start: int,
    vectors: np.ndarray,
    out: np.ndarray,
    sums: np.ndarray,
) -> None:
    """out[j] += Σᵢ zᵢⱼ · vectors[i], over the samples from `start` on."""
    zeros = load(sums, len(sums) - 1)
    for row in range(0, len(codes), _ABREAST):
        a, b, c, d = _abreast(codes, row, start)
        for k in range(_ABREAST * _TABLE):
            store(sums, k, zeros)
        for i in range(len(vectors)):
            vector = load(vectors, i)
            _increase(sums, a[i], vector)
            _increase(sums, b[i] + _TABLE, vector)
            _increase(sums, c[i] + 2 * _TABLE, vector)
            _increase(sums, d[i] + 3 * _TABLE, vector)
        for k in range(_ABREAST):
            first, j = k * _TABLE, (row + k) * _CALLS
            for pair in range(_PAIR_VALUES):
                # The samples whose first two calls are this pair, and those whose last two are.
                high, low = load(sums, first + pair * _PAIR_VALUES), load(sums, first + pair)
                for other in range(1, _PAIR_VALUES):
                    high += load(sums, first + pair * _PAIR_VALUES + other)
                    low += load(sums, first + other * _PAIR_VALUES + pair)
                one, two = divmod(pair, _CALL_VALUES)
                _increase(out, j, values[j, one] * high)
                _increase(out, j + 1, values[j + 1, two] * high)
                _increase(out, j + 2, values[j + 2, one] * low)
                _increase(out, j + 3, values[j + 3, two] * low)


@kernel
def _add_calls(
    codes: np.ndarray,
    values: np.ndarray,
    start: int,
    vectors: np.ndarray,
    coef: np.ndarray,
    table: np.ndarray,
) -> None:
    """vectors[i] += Σⱼ zᵢⱼ · coef[j], for the samples from `start` on."""
    lows = table[_ABREAST * _TABLE :]
    for row in range(0, len(codes), _ABREAST):
        for k in range(_ABREAST):
            j = (row + k) * _CALLS
            for pair in range(_PAIR_VALUES):
                store(lows, pair, _of_pair(values, coef, j + 2, pair))
            for pair in range(_PAIR_VALUES):
                high, first = _of_pair(values, coef, j, pair), k * _TABLE
                for other in range(_PAIR_VALUES):
                    store(table, first + pair * _PAIR_VALUES + other, high + load(lows, other))
        a, b, c, d = _abreast(codes, row, start)
        for i in range(len(vectors)):
            some = load(table, a[i]) + load(table, b[i] + _TABLE)
            others = load(table, c[i] + 2 * _TABLE) + load(table, d[i] + 3 * _TABLE)
            _increase(vectors, i, some + others)


@inner
def _of_pair(values: np.ndarray, coef: np.ndarray, j: int, pair: int) -> np.ndarray:
    """What variants j and j + 1 add to a sample that has this pair of calls."""
    one, two = divmod(pair, _CALL_VALUES)
    return values[j, one] * load(coef, j) + values[j + 1, two] * load(coef, j + 1)


@kernel
def _times_dosages(
    codes: np.ndarray,
    values: np.ndarray,
    start: int,
    vectors: np.ndarray,
    out: np.ndarray,
    sums: np.ndarray,
) -> None:
    """As `_times_calls`."""
    for j in range(0, len(codes), _ABREAST):
        a, b, c, d = _abreast(codes, j, start)
        of_a, of_b, of_c, of_d = values[j], values[j + 1], values[j + 2], values[j + 3]
        sum_a = sum_b = sum_c = sum_d = 0 * load(out, j)
        for i in range(len(vectors)):
            vector = load(vectors, i)
            sum_a += of_a[a[i]] * vector
            sum_b += of_b[b[i]] * vector
            sum_c += of_c[c[i]] * vector
            sum_d += of_d[d[i]] * vector
        _increase(out, j, sum_a)
        _increase(out, j + 1, sum_b)
        _increase(out, j + 2, sum_c)
        _increase(out, j + 3, sum_d)


@kernel
def _add_dosages(
    codes: np.ndarray,
    values: np.ndarray,
    start: int,
    vectors: np.ndarray,
    coef: np.ndarray,
    table: np.ndarray,
) -> None:
    """As `_add_calls`."""
    for j in range(0, len(codes), _ABREAST):
        a, b, c, d = _abreast(codes, j, start)
        of_a, of_b, of_c, of_d = values[j], values[j + 1], values[j + 2], values[j + 3]
        coef_a, coef_b = load(coef, j), load(coef, j + 1)
        coef_c, coef_d = load(coef, j + 2), load(coef, j + 3)
        for i in range(len(vectors)):
            vector = load(vectors, i) + of_a[a[i]] * coef_a + of_b[b[i]] * coef_b
            store(vectors, i, vector + of_c[c[i]] * coef_c + of_d[d[i]] * coef_d)
