"""Many merges at once, by tiled matrix products.

For a given threshold the order of merges does not matter (Theorem 2.1 of the paper), so every
pair above it may merge in the same round. Later rounds revisit only the clusters that changed.
"""

import numpy as np

from clusterlasso.clustering.bases import (
    TIE,
    Clusters,
    absorb,
    correlation,
    single_precision_error,
    top_singular_value,
)
from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.partition import batch_ranges, offsets
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress

STRIP, TILE = 384, 1536


def feature_bounds(single: np.ndarray) -> np.ndarray:
    """For each unit column, a bound on its correlation with the later columns."""
    samples, count = single.shape
    bounds = np.zeros(count, np.float32)

    def strip(start: int) -> None:
        rows, buffer = single[:, start : start + STRIP].T, np.empty(STRIP * TILE, np.float32)
        for column in range(start, count, TILE):
            others = single[:, column : column + TILE]
            tile = buffer[: len(rows) * others.shape[1]].reshape(len(rows), -1)
            np.matmul(rows, others, out=tile)
            _row_maxima(tile.view(np.int32), start - column, bounds[start:].view(np.int32))
        advance(len(rows))

    with progress("correlating features", count) as advance:
        spread(strip, range(0, count, STRIP))
    return bounds.astype(np.float64) + single_precision_error.py_func(samples)  # type: ignore[attr-defined]


@kernel
def _row_maxima(bits: np.ndarray, diagonal: int, maxima: np.ndarray) -> None:
    for i in range(len(bits)):
        top, row = maxima[i], bits[i, max(diagonal + i + 1, 0) :]
        for j in range(row.size):
            top = max(top, np.int32(row[j] & 0x7FFFFFFF))  # the bits of the absolute value
        maxima[i] = top


def close_above(clusters: Clusters, threshold: float) -> np.ndarray | None:
    """Merge until no pair is above the threshold, and give each former cluster's new name.

    Gives None, leaving `clusters` spoilt, if everything would end in one cluster.
    """
    parent = np.arange(len(clusters.owner))
    while (suspects := np.flatnonzero(clusters.bound > threshold + TIE)).size:
        others = np.flatnonzero((clusters.size > 0) & (clusters.bound <= threshold + TIE))
        partners = _sweep(clusters, np.concatenate([suspects, others]), len(suspects), threshold)
        if not _join(suspects, partners, clusters, parent) or np.count_nonzero(clusters.size) == 1:
            return None
    while not np.array_equal(parent, parent[parent]):
        parent = parent[parent]
    return parent


def _sweep(clusters: Clusters, names: np.ndarray, suspects: int, threshold: float) -> np.ndarray:
    """For each of the first `suspects` names, a later one above the threshold, or a new bound."""
    packed = clusters.basis.astype(np.float32)[clusters.rows_of(names)]
    starts = offsets(clusters.rank[names])
    partners, bounds = np.full(suspects, -1), np.zeros(suspects)

    def strip(span: tuple[int, int]) -> None:
        rows, top = packed[starts[span[0]] : starts[span[1]]], 0.0
        for first, last in batch_ranges(starts[span[0] :] - starts[span[0]], TILE):
            columns = (span[0] + first, span[0] + last)
            tile = rows @ packed[starts[columns[0]] : starts[columns[1]]].T
            top = _inspect(
                tile, clusters, names, starts, span, columns, threshold, top, partners, bounds
            )
        advance(len(rows))

    with progress("comparing clusters", int(starts[suspects])) as advance:
        spread(strip, batch_ranges(starts[: suspects + 1], STRIP))
    clusters.bound[names[:suspects]], clusters.partner[names[:suspects]] = bounds, -1
    return partners


@kernel
def _inspect(
    tile: np.ndarray,
    clusters: Clusters,
    names: np.ndarray,
    starts: np.ndarray,
    rows: tuple[int, int],
    columns: tuple[int, int],
    threshold: float,
    top: float,
    partners: np.ndarray,
    bounds: np.ndarray,
) -> float:
    """`top` is the highest correlation seen under the threshold. Bounds near it are made tight,
    so that few need a second look when the greedy merging resumes."""
    error = single_precision_error(clusters.basis.shape[1])
    energy = np.empty(tile.shape[1], np.float32)
    row_offset, offset = starts[rows[0]], starts[columns[0]]
    for a in range(rows[0], rows[1]):
        if partners[a] >= 0:
            continue
        block = tile[starts[a] - row_offset : starts[a + 1] - row_offset]
        energy[:] = 0
        for k in range(len(block)):
            for j in range(energy.size):
                energy[j] += block[k, j] ** 2
        bound, harmless = bounds[a], 0.0
        for b in range(max(columns[0], a + 1), columns[1]):
            first, last = starts[b] - offset, starts[b + 1] - offset
            if last - first == 1 and energy[first] <= harmless:
                continue
            total = 0.0
            for j in range(first, last):
                total += energy[j]
            margin, value = error * np.sqrt(len(block) * (last - first)), np.sqrt(total)
            enough = max(min(threshold, 0.98 * top), bound) - margin
            if value > enough and len(block) > 1 and last - first > 1:
                value = _tighten(block, first, last, enough)
            value += margin
            if value > threshold + TIE:
                value = correlation(clusters, names[a], names[b])
                if value > threshold + TIE:
                    partners[a] = names[b]
                    break
            top, bound = max(top, value), max(bound, value)
            harmless = max(bound - error * np.sqrt(len(block)), 0.0) ** 2
        bounds[a] = bound
    return top


@inner
def _tighten(block: np.ndarray, first: int, last: int, enough: float) -> float:
    """As `top_singular_value` of block[:, first:last], whose first step settles most pairs."""
    squares, start, width = 0.0, np.uint64(first), np.uint64(last - first)  # never wrap round
    for a in range(len(block)):
        for b in range(a + 1):
            total = block.dtype.type(0)
            for j in range(width):
                total += block[a, start + j] * block[b, start + j]
            squares += total**2 * (1.0 if a == b else 2.0)
    bound = np.sqrt(np.sqrt(squares)) * (1.0 + 1e-5)
    if bound <= enough:
        return bound
    return top_singular_value(block[:, first:last].astype(np.float64), enough, 1e-4)


@kernel
def _join(names: np.ndarray, partners: np.ndarray, clusters: Clusters, parent: np.ndarray) -> bool:
    """False once a cluster spans all directions."""
    for k in range(names.size):
        first, second = names[k], partners[k]
        if second < 0:
            continue
        while parent[first] != first:
            first = parent[first]
        while parent[second] != second:
            second = parent[second]
        if first == second:
            continue
        if clusters.size[second] > clusters.size[first]:
            first, second = second, first
        absorb(clusters, first, second)
        parent[second] = first
        if clusters.rank[first] >= clusters.basis.shape[1] - 1:
            return False
    return True
