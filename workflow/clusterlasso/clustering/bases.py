"""Clusters held as orthonormal bases, and the canonical correlation between two of them."""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import add_scaled, assign, dot, norm, orthonormalise

TIE = 1e-12  # correlations this close are equal
_DEPENDENT = 1e-8  # a unit vector adds no direction when less than this is left of it
_MUCH_LEFT = 0.05  # of a vector, so that its rounding errors grow at most twentyfold
_PANEL = 96


class Clusters(NamedTuple):
    """A cluster is named by its first row of `basis`, and `following` chains the others.

    Each pair of clusters has a correlation of at most the `bound` of one of the two. A bound is
    exact while `partner` names a cluster that still has `partner_size` members.
    """

    basis: np.ndarray
    owner: np.ndarray  # of each row; -1 once the row proved dependent
    following: np.ndarray
    rank: np.ndarray
    size: np.ndarray  # 0 where the row names no cluster
    bound: np.ndarray
    partner: np.ndarray
    partner_size: np.ndarray

    @classmethod
    def of(cls, basis: np.ndarray, ranks: np.ndarray, sizes: np.ndarray) -> "Clusters":
        """From consecutive runs of orthonormal rows."""
        count, ends = len(basis), ranks.cumsum()
        heads = ends - ranks
        following = np.arange(1, count + 1)
        following[ends - 1] = -1
        rank, size, bound = np.zeros(count, int), np.zeros(count, int), np.full(count, -1.0)
        rank[heads], size[heads], bound[heads] = ranks, sizes, np.inf
        unknown = np.full(count, -1)
        return cls(basis, heads.repeat(ranks), following, rank, size, bound, unknown, rank * 0)

    def copy(self) -> "Clusters":
        return Clusters(*(array.copy() for array in self))

    def rows_of(self, names: np.ndarray) -> np.ndarray:
        """The rows of these clusters, cluster by cluster."""
        place = np.full(len(self.owner) + 1, len(names))  # the extra entry is for owner -1
        place[names] = np.arange(len(names))
        return np.argsort(place[self.owner], kind="stable")[: self.rank[names].sum()]


@inner
def single_precision_error(samples: int) -> float:
    """A bound on the error of one float32 product of unit vectors."""
    return 6e-8 * (8.0 * np.sqrt(samples) + 4.0)


@inner
def list_rows(clusters: Clusters, name: int) -> np.ndarray:
    rows, row = np.empty(clusters.rank[name], np.int64), name
    for k in range(rows.size):
        rows[k], row = row, clusters.following[row]
    return rows


@inner
def absorb(clusters: Clusters, keeper: int, others: np.ndarray) -> None:
    """Merge `others` into `keeper`, whose rows stay as they are."""
    basis, rank, most = clusters.basis, clusters.rank[keeper], clusters.basis.shape[1] - 1
    rows, end = np.empty(rank + clusters.rank[others].sum(), np.int64), 0
    for name in np.append(keeper, others):
        for row in list_rows(clusters, name):
            rows[end], end = row, end + 1
    # Many rows are cleared of the directions so far a panel at a time, by matrix products.
    in_panels = end - rank >= _PANEL // 8
    known, cleared = np.empty((min(end, most) * in_panels, most + 1)), 0
    for start in range(rank, end, _PANEL):
        panel = rows[start : start + _PANEL].copy()
        if in_panels and rank < most:
            for k in range(cleared, rank):
                assign(known[k], 1.0, basis[rows[k]])
            cleared = rank
            _clear(basis, panel, known[:cleared])
        for row in panel:
            if rank < most and _adds_direction(basis, row, rows[:rank], cleared):
                clusters.following[rows[rank - 1]], clusters.following[row] = row, -1
                clusters.owner[row], rows[rank] = keeper, row
                rank += 1
            else:
                clusters.owner[row] = -1
    for other in others:
        clusters.size[keeper] += clusters.size[other]
        clusters.rank[other], clusters.size[other], clusters.bound[other] = 0, 0, -1.0
    clusters.rank[keeper], clusters.bound[keeper], clusters.partner[keeper] = rank, np.inf, -1


@inner
def _clear(basis: np.ndarray, rows: np.ndarray, known: np.ndarray) -> None:
    panel = np.empty((rows.size, basis.shape[1]))
    for k in range(rows.size):
        assign(panel[k], 1.0, basis[rows[k]])
    for _ in range(2):  # the second pass removes the rounding of the first, if little is left
        add_scaled(panel.ravel(), -1.0, np.dot(np.dot(panel, known.T), known).ravel())
        least = 1.0
        for k in range(rows.size):
            least = min(least, norm(panel[k]))
        if least > _MUCH_LEFT:
            break
    for k in range(rows.size):
        assign(basis[rows[k]], 1.0, panel[k])


@inner
def _adds_direction(basis: np.ndarray, row: int, rows: np.ndarray, cleared: int) -> bool:
    """Orthonormalise it to `rows`, of whose first few it is clear already."""
    if not cleared:
        return orthonormalise(basis[row], basis, rows, _DEPENDENT)
    before, original = norm(basis[row]), basis[row].copy()
    if orthonormalise(basis[row], basis, rows[cleared:], max(_MUCH_LEFT * before, _DEPENDENT)):
        return True
    assign(basis[row], 1.0, original)  # what is left is too small to trust the first clearing
    return before > _DEPENDENT and orthonormalise(basis[row], basis, rows, _DEPENDENT)


@inner
def correlation(clusters: Clusters, first: int, second: int) -> float:
    """The canonical correlation, in float64."""
    basis = clusters.basis
    if clusters.rank[first] + clusters.rank[second] >= basis.shape[1]:
        return 1.0  # two subspaces that large must meet
    if clusters.rank[first] > clusters.rank[second]:
        first, second = second, first
    rows, others = list_rows(clusters, first), list_rows(clusters, second)
    cross = np.empty((rows.size, others.size))
    for a in range(rows.size):
        for b in range(others.size):
            cross[a, b] = dot(basis[rows[a]], basis[others[b]])
    return min(top_singular_value(cross, 0.0, 1e-15), 1.0)


@inner
def top_singular_value(cross: np.ndarray, enough: float, precision: float) -> float:
    """An upper bound that is at most `enough`, or else the value to a relative `precision`.

    Repeated squaring of cross·crossᵀ gives falling Schatten norms. Unlike an SVD it can stop
    as soon as a pair is ruled out, and it cannot fail to converge.
    """
    size = len(cross)
    power, square = np.empty((size, size)), np.empty((size, size))
    for a in range(size):
        for b in range(a + 1):
            power[a, b] = power[b, a] = dot(cross[a], cross[b])
    flat = power.ravel()
    logarithm, share, bound = 0.0, 0.5, np.inf
    for _ in range(60):
        length = np.sqrt(dot(flat, flat))
        if length == 0.0:
            return 0.0
        logarithm += share * np.log(length)
        before, bound = bound, np.exp(logarithm)
        if bound <= enough or size == 1 or before - bound <= precision * bound:
            break
        for a in range(size):
            for b in range(a + 1):
                square[a, b] = square[b, a] = dot(power[a], power[b])
        assign(flat, length**-2, square.ravel())
        share *= 0.5
    return bound
