"""Over-representation of gene sets in clusters, against the genes that were clustered."""

from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from clusterlasso.analyses.gene_sets.collection import Collection
from clusterlasso.records.differential import LEVEL
from clusterlasso.records.enrichment import Overlap, Theme
from clusterlasso.statistics.multiplicity import q_values

FEWEST_GENES = 5  # of a cluster
_LISTED_P = 0.05  # up to which a pair gets a row
_CLEAR_OVERLAP, _CLEAR_FOLD = 3, 2.0  # for a name. Among thousands of genes less is significant
_MOSTLY = 0.5  # of the smaller set's genes
_MOST_THEMES = 10  # of one cluster
_NEGLIGIBLE = 1e-14  # a term of a tail, as a share of it


def overlaps(kind: str, labels: np.ndarray, collection: Collection) -> tuple[list[Overlap], int]:
    """By cluster, the best first; and how many clusters were tested. `labels` has each feature's
    cluster from 0, or −1. The q-values allow for every pair of those and the sets."""
    genes, sets, known = collection.genes, collection.members, labels >= 0
    pairs = np.unique([labels[known], collection.gene_of[known]], axis=1)
    sizes = np.bincount(pairs[0], minlength=1)
    pairs = pairs[:, sizes[pairs[0]] >= FEWEST_GENES]
    clusters = csr_array((np.ones(pairs.shape[1], int), (*pairs,)), (len(sizes), len(genes)))
    shared, tested = (clusters @ sets.T).tocoo(), int(np.count_nonzero(sizes >= FEWEST_GENES))
    if not shared.nnz:
        return [], tested
    set_sizes = np.diff(sets.indptr)
    counts = shared.data, sizes[shared.row], set_sizes[shared.col]
    p_values = upper_tail(*counts, len(genes))
    q = np.minimum(q_values(p_values) * tested * len(set_sizes) / len(p_values), 1)
    rows, listed = [], np.flatnonzero((p_values <= _LISTED_P) & (shared.data > 1))
    for k in listed[np.lexsort((shared.col[listed], p_values[listed], shared.row[listed]))]:
        cluster, one, (overlap, size, set_size) = (
            shared.row[k],
            shared.col[k],
            (int(c[k]) for c in counts),
        )
        both: Any = (
            np.intersect1d(_members(clusters, cluster), _members(sets, one), True)
            if q[k] <= LEVEL
            else []
        )
        figures = overlap, float(p_values[k]), float(q[k]), size, set_size
        fold = round(overlap * len(genes) / size / set_size, 2)
        rows.append(
            Overlap(
                kind,
                int(cluster) + 1,
                collection.names[one],
                *figures,
                fold,
                "; ".join(genes[both]),
            )
        )
    return rows, tested


def upper_tail(
    overlap: np.ndarray, size: np.ndarray, set_size: np.ndarray, total: int
) -> np.ndarray:
    """The hypergeometric P(X ≥ overlap). Each term follows from the one before it."""
    log_factorial = gammaln(np.arange(1, total + 2))

    def log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
        return log_factorial[n] - log_factorial[k] - log_factorial[n - k]

    term = np.exp(
        log_choose(set_size, overlap)
        + log_choose(total - set_size, size - overlap)
        - log_choose(total, size)
    )
    tail, running, k = term.copy(), np.arange(len(term)), overlap.astype(float)
    while running.size:
        n, m = size[running], set_size[running]
        term = term * (n - k) * (m - k) / ((k + 1) * (total - n - m + k + 1))
        tail[running] += term
        matters = term > _NEGLIGIBLE * tail[running]
        running, term, k = running[matters], term[matters], k[matters] + 1
    # So far below its mean that the first term vanishes, the tail is all there is.
    return np.where((tail == 0) & (overlap * total < size * set_size), 1.0, tail.clip(max=1))


def themes(rows: list[Overlap], collection: Collection) -> list[Theme]:
    """Within a cluster, a clear set joins the first better one with which it shares most genes."""
    place, found = {name: k for k, name in enumerate(collection.names)}, list[Theme]()
    clear = (
        row
        for row in rows
        if row.q_value <= LEVEL
        and row.overlap >= _CLEAR_OVERLAP
        and row.fold_enrichment >= _CLEAR_FOLD
    )
    for _, of_cluster in groupby(clear, lambda row: (row.kind, row.id)):
        leading = list[tuple[Theme, set[int]]]()
        for row in of_cluster:
            members = {*_members(collection.members, place[row.set]).tolist()}
            for theme, theirs in leading:
                if len(members & theirs) > _MOSTLY * min(len(members), len(theirs)):
                    theme.alike.append(row.set)
                    break
            else:
                leading += [(Theme(row, []), members)] * (len(leading) < _MOST_THEMES)
        found += [theme for theme, _ in leading]
    return found


def _members(matrix: csr_array, row: int) -> np.ndarray:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
