"""Calls at two bits in memory, and the kernels that work on them.

`codes` is tiles × variants × 32 bytes. A tile has 128 samples, four to a byte from the lowest bits
on. A code is the count of the allele, or 3 where that is missing; samples past the end are 0.
"""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.lanes import (
    ENTRIES,
    LANES,
    TABLES,
    add_looked_up,
    count_bits,
    lowest_bit,
)
from clusterlasso.numerics.vectors import aligned_zeros

TILE = 4 * TABLES
_LOW = np.uint64(0x5555555555555555)
_ONE = np.uint64(1)


def empty_codes(samples: int, variants: int) -> np.ndarray:
    return np.zeros((-(-samples // TILE), variants, TABLES), np.uint8)


@kernel
def pack(block: np.ndarray, samples: np.ndarray, codes: np.ndarray, first: int) -> None:
    """From samples × variants in int8, to the variants from `first` on."""
    width = block.shape[1]
    rows = np.empty((TABLES, width), np.uint8)
    for tile in range(len(codes)):
        rows[:] = 0
        for i in range(min(TILE, samples.size - tile * TILE)):
            calls, own, shift = block[samples[tile * TILE + i]], rows[i // 4], np.uint8(2 * (i % 4))
            for j in range(width):
                own[j] |= np.uint8((calls[j] & 3) << shift)
        for j in range(width):
            own = codes[tile, first + j]
            for t in range(TABLES):
                own[t] = rows[t, j]


@kernel
def moments(
    codes: np.ndarray,
    n: int,
    first: int,
    fill: np.ndarray,
    mean: np.ndarray,
    inverse: np.ndarray,
    gapped: np.ndarray,
) -> None:
    """Of the variants from `first` on, with `fill` for their missing calls."""
    words, counts = codes.view(np.uint64), np.zeros((fill.size, 3), np.uint64)
    for tile in range(len(codes)):
        for j in range(fill.size):
            for word in words[tile, first + j]:
                low, high = word & _LOW, word >> _ONE & _LOW
                counts[j, 0] += count_bits(low & ~high)
                counts[j, 1] += count_bits(high & ~low)
                counts[j, 2] += count_bits(low & high)
    for j in range(fill.size):
        ones, twos, gaps = float(counts[j, 0]), float(counts[j, 1]), float(counts[j, 2])
        gapped[j] = gaps > 0
        mean[j] = centre = (ones + 2 * twos + gaps * fill[j]) / n
        squares = (n - ones - twos - gaps) * centre**2 + ones * (1 - centre) ** 2
        squares += twos * (2 - centre) ** 2 + gaps * (fill[j] - centre) ** 2
        inverse[j] = np.sqrt(n / squares) if squares > 1e-20 * n else 0.0


@kernel
def unpack(
    out: np.ndarray,
    codes: np.ndarray,
    features: np.ndarray,
    fill: np.ndarray,
    mean: np.ndarray,
    inverse: np.ndarray,
) -> None:
    """These variants, standardised, as rows."""
    n, words, cast = out.shape[1], codes.view(np.uint32), out.dtype.type
    for k in range(features.size):
        j = features[k]
        step, zero, gap = (
            cast(inverse[j]),
            cast(-mean[j] * inverse[j]),
            cast((fill[j] - mean[j]) * inverse[j]),
        )
        for part in range(-(-n // 16)):
            word, own = words[part // 8, j, part % 8], out[k, 16 * part : 16 * part + 16]
            if own.size == 16:  # a fixed length vectorises
                for i in range(16):
                    code = np.int32(word >> np.uint32(2 * i)) & np.int32(3)
                    own[i] = gap if code == 3 else zero + step * cast(code)
            else:
                for i in range(own.size):
                    code = np.int32(word >> np.uint32(2 * i)) & np.int32(3)
                    own[i] = gap if code == 3 else zero + step * cast(code)


@kernel
def scan(
    vectors: np.ndarray,
    codes: np.ndarray,
    first: int,
    values: np.ndarray,
    centres: np.ndarray,
    gaps: np.ndarray,
) -> np.ndarray:
    """Products of (tiles · TILE) × 1 or × LANES vectors with the variants from `first` on.

    A code stands for values[code] − centres[j], and a missing one has gaps[j] more. For each four
    samples a table has the sum for every byte, so a byte costs one look-up and no arithmetic.
    """
    count, lanes, words = centres.size, vectors.shape[1], codes.view(np.uint64)
    out = aligned_zeros(count * lanes, vectors).reshape(count, lanes)
    tables = aligned_zeros(TABLES * ENTRIES * lanes, vectors).reshape(TABLES, ENTRIES, lanes)
    total = np.empty(lanes, np.float32)
    for tile in range(len(codes)):
        own, run = vectors[tile * TILE : (tile + 1) * TILE], codes[tile, first : first + count]
        _fill_tables(own, values, tables, total)
        if lanes == 1:
            _look_up(tables.reshape(TABLES * ENTRIES), run, centres, total[0], out.reshape(count))
        else:
            for j in range(count):
                add_looked_up(out, tables, run, j)
                for k in range(LANES):  # each tile is centred, so that no large sums cancel
                    out[j, k] -= centres[j] * total[k]
        for j in range(count):
            for part in range(TABLES // 8 if gaps[j] else 0):
                missing = words[tile, first + j, part] >> _ONE & words[tile, first + j, part] & _LOW
                while missing:
                    i = 32 * part + np.int64(lowest_bit(missing) >> _ONE)
                    for k in range(lanes):
                        out[j, k] += gaps[j] * own[i, k]
                    missing &= missing - _ONE
    return out


@inner
def _fill_tables(
    vectors: np.ndarray, values: np.ndarray, tables: np.ndarray, total: np.ndarray
) -> None:
    lanes = total.size
    total[:] = 0
    halves = np.empty((2, 16 * lanes), np.float32)
    for t in range(TABLES):
        for half in range(2):
            one, other = vectors[4 * t + 2 * half], vectors[4 * t + 2 * half + 1]
            for k in range(lanes):
                total[k] += one[k] + other[k]
            for code in range(16):
                for k in range(lanes):
                    halves[half, code * lanes + k] = (
                        values[code & 3] * one[k] + values[code >> 2] * other[k]
                    )
        flat = tables[t].reshape(16, 16 * lanes)
        for high in range(16):
            if lanes == 1:
                for low in range(16):
                    flat[high, low] = halves[0, low] + halves[1, high]
                continue
            for low in range(16):
                for k in range(LANES):
                    flat[high, low * LANES + k] = (
                        halves[0, low * LANES + k] + halves[1, high * LANES + k]
                    )


@inner
def _look_up(
    tables: np.ndarray, codes: np.ndarray, centres: np.ndarray, total: float, out: np.ndarray
) -> None:
    for j in range(out.size):
        a = b = c = d = np.float32(0)
        for t in range(0, TABLES, 4):
            a += tables[t * ENTRIES + codes[j, t]]
            b += tables[(t + 1) * ENTRIES + codes[j, t + 1]]
            c += tables[(t + 2) * ENTRIES + codes[j, t + 2]]
            d += tables[(t + 3) * ENTRIES + codes[j, t + 3]]
        out[j] += (a + b) + (c + d) - centres[j] * total


@kernel
def cross_products(codes: np.ndarray, features: np.ndarray, fill: np.ndarray) -> np.ndarray:
    """Of these variants' counts, with `fill` for the missing ones, by counting bits."""
    words, count = codes.view(np.uint64), features.size
    # Two marks for each sample: at least one allele, and two. Their sum is the count.
    planes = np.zeros((count, 3, 2 * len(codes)), np.uint64)
    gapped = np.zeros(count, np.bool_)
    for k in range(count):
        for part in range(planes.shape[2]):
            even, odd = words[part // 2, features[k], 2 * (part % 2) :][:2]
            low, high = even & _LOW | (odd & _LOW) << _ONE, even >> _ONE & _LOW | odd & ~_LOW
            planes[k, 0, part], planes[k, 1, part], planes[k, 2, part] = (
                low ^ high,
                high & ~low,
                low & high,
            )
            gapped[k] |= planes[k, 2, part] != 0
    out = np.empty((count, count))
    for a in range(count):
        some, two, gap = planes[a, 0], planes[a, 1], planes[a, 2]
        for b in range(a + 1):
            other_some, other_two, other_gap = planes[b, 0], planes[b, 1], planes[b, 2]
            total = float(_shared(some, two, other_some) + _shared(some, two, other_two))
            if gapped[a]:
                total += fill[features[a]] * _shared(other_some, other_two, gap)
            if gapped[b]:
                total += fill[features[b]] * _shared(some, two, other_gap)
            if gapped[a] and gapped[b]:
                total += fill[features[a]] * fill[features[b]] * (_shared(gap, gap, other_gap) / 2)
            out[a, b] = out[b, a] = total
    return out


@inner
def _shared(one: np.ndarray, other: np.ndarray, mask: np.ndarray) -> np.uint64:
    total = np.uint64(0)
    for i in range(mask.size):
        total += count_bits(one[i] & mask[i]) + count_bits(other[i] & mask[i])
    return total
