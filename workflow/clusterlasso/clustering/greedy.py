"""Algorithm 1, one merge at a time, keeping one bound for each cluster."""

import numpy as np

from clusterlasso.clustering.bases import (
    TIE,
    Clusters,
    absorb,
    correlation,
    list_rows,
    single_precision_error,
    top_singular_value,
)
from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.vectors import assign, highest

# Why `merge_greedily` returned.
PAUSED, SEPARATED, SATURATED, EXHAUSTED = range(4)
_LARGE = 32  # the rank from which a cluster keeps its products while others merge


@kernel
def merge_greedily(
    single: np.ndarray, gram: np.ndarray, clusters: Clusters, tau: float, max_size: int, budget: int
) -> tuple[int, np.ndarray, np.ndarray]:
    """Make up to `budget` merges. `single` is the basis, transposed, in float32, and kept so.
    So is `gram`, the products of its columns, unless that is empty.

    Gives the reason to stop, the merged pairs, and the largest correlation before each merge;
    if SEPARATED or SATURATED, also the one after the last. `max_size` 0 means no cap.
    """
    samples, count = single.shape
    pairs, values = np.empty((min(budget, count), 2), np.int64), np.empty(min(budget, count) + 1)
    # Products of a cluster's rows with all rows. Those of the last cluster to merge, or of a
    # large one, stay in slot 0: a snowball then costs one new row a merge.
    products = np.empty((2, min(samples, count, max_size or count), count), np.float32)
    energy, totals = np.empty((2, count), np.float32), np.empty(count, np.float32)
    made, cached = 0, -1
    while made < budget:
        first = highest(clusters.bound)
        value, second = clusters.bound[first], clusters.partner[first]
        if value < 0:
            return EXHAUSTED, pairs[:made], values[:made]
        if second < 0 or clusters.size[second] != clusters.partner_size[first]:
            slot = int(first != cached)
            if slot:
                _multiply(single, gram, clusters, first, 0, products[1], energy[1])
            _find_partner(clusters, first, products[slot], energy[slot], max_size, totals)
            continue
        values[made] = value
        if value <= tau + TIE:
            return SEPARATED, pairs[:made], values[: made + 1]
        if clusters.rank[second] > clusters.rank[first]:
            first, second = second, first
        if clusters.rank[first] >= samples - 1 and not max_size:
            return SATURATED, pairs[:made], values[: made + 1]
        pairs[made, 0], pairs[made, 1] = first, second
        made += 1
        old_rank = clusters.rank[first]
        absorb(clusters, first, np.full(1, second))
        new_rows = list_rows(clusters, first)[old_rank:]
        for row in new_rows:
            for i in range(samples):
                single[i, row] = clusters.basis[row, i]
        if gram.size:
            _row_products(single, clusters, new_rows, products[1])
            for k, row in enumerate(new_rows):
                for j in range(count):
                    gram[row, j] = gram[j, row] = products[1, k, j]
        slot = int(cached >= 0 and clusters.rank[cached] > max(clusters.rank[first], _LARGE))
        known = old_rank if cached == first else 0
        _multiply(single, gram, clusters, first, known, products[slot], energy[slot])
        if slot:  # the new rows' products with the cached cluster are among those just made
            kept = list_rows(clusters, cached)
            for k, row in enumerate(new_rows):
                energy[0, row] = 0
                for a in range(kept.size):
                    products[0, a, row] = products[1, old_rank + k, kept[a]]
                    energy[0, row] += products[0, a, row] ** 2
        else:
            cached = first
        _find_partner(clusters, first, products[slot], energy[slot], max_size, totals)
    return PAUSED, pairs[:made], values[:made]


@inner
def _multiply(
    single: np.ndarray,
    gram: np.ndarray,
    clusters: Clusters,
    name: int,
    known: int,
    products: np.ndarray,
    energy: np.ndarray,
) -> None:
    """Complete `products` past its `known` rows; `energy` is its columns' sum of squares."""
    rows = list_rows(clusters, name)[known:]
    if gram.size:
        for k in range(rows.size):
            assign(products[known + k], 1.0, gram[rows[k]])
    else:
        _row_products(single, clusters, rows, products[known:])
    if known == 0:
        energy[:] = 0
    for k in range(known, known + rows.size):
        for j in range(energy.size):
            energy[j] += products[k, j] ** 2


@inner
def _row_products(
    single: np.ndarray, clusters: Clusters, rows: np.ndarray, out: np.ndarray
) -> None:
    vectors = np.empty((rows.size, len(single)), np.float32)
    for k in range(rows.size):
        assign(vectors[k], 1.0, clusters.basis[rows[k]])
    if rows.size > 3:
        np.dot(vectors, single, out[: rows.size])
    else:  # a matrix product would spend longer on packing than on multiplying
        for k in range(rows.size):
            np.dot(vectors[k], single, out[k])


@inner
def _find_partner(
    clusters: Clusters,
    name: int,
    products: np.ndarray,
    energy: np.ndarray,
    max_size: int,
    totals: np.ndarray,
) -> None:
    """Make this cluster's bound exact. float32 rules pairs out, and float64 decides."""
    owner, size, rank = clusters.owner, clusters.size, clusters.rank[name]
    room = max_size - size[name] if max_size else np.iinfo(np.int64).max
    totals[:] = 0
    partner, most = -1, np.float32(-1)
    for j in range(owner.size):
        other = owner[j]
        if other >= 0 and other != name and size[other] <= room:
            totals[other] += energy[j]
            if energy[j] > most:
                partner, most = other, energy[j]
    if partner < 0:
        clusters.bound[name] = -1.0
        return
    best, likeliest = correlation(clusters, name, partner), partner
    error = single_precision_error(clusters.basis.shape[1]) * np.sqrt(rank)
    widest_floor = max(best - error * np.sqrt(len(products)), 0.0) ** 2
    for other in range(owner.size):
        # The Frobenius norm of the products is at least their largest singular value.
        if totals[other] <= widest_floor or other == likeliest:
            continue
        if best >= 1.0 - 0.1 * TIE:
            break
        floor = best - error * np.sqrt(clusters.rank[other])
        if np.sqrt(totals[other]) <= floor:
            continue
        if rank > 1 and clusters.rank[other] > 1:
            rows = list_rows(clusters, other)
            cross = np.empty((rows.size, rank))
            for b in range(rows.size):
                for a in range(rank):
                    cross[b, a] = products[a, rows[b]]
            if top_singular_value(cross, floor, 1e-4) <= floor:
                continue
        value = correlation(clusters, name, other)
        if value > best:
            partner, best = other, value
    clusters.bound[name] = best
    clusters.partner[name], clusters.partner_size[name] = partner, size[partner]
