"""Clusters held as orthonormal bases, and the canonical correlation between two of them."""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import assign, dot, orthonormalise

TIE = 1e-12  # correlations this close are equal
_DEPENDENT = 1e-8  # a unit vector adds no direction when less than this is left of it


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
def absorb(clusters: Clusters, keeper: int, other: int) -> None:
    """Merge `other` into `keeper`, whose rows stay as they are."""
    basis, rank = clusters.basis, clusters.rank[keeper]
    rows = np.empty(rank + clusters.rank[other], np.int64)
    for k, row in enumerate(list_rows(clusters, keeper)):
        rows[k] = row
    for row in list_rows(clusters, other):
        room = rank < basis.shape[1] - 1
        if room and orthonormalise(basis[row], basis, rows[:rank], _DEPENDENT):
            clusters.following[rows[rank - 1]], clusters.following[row] = row, -1
            clusters.owner[row], rows[rank] = keeper, row
            rank += 1
        else:
            clusters.owner[row] = -1
    clusters.rank[keeper], clusters.rank[other] = rank, 0
    clusters.size[keeper] += clusters.size[other]
    clusters.size[other] = 0
    clusters.bound[keeper], clusters.bound[other] = np.inf, -1.0
    clusters.partner[keeper] = -1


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
