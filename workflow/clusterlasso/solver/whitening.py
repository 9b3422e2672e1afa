"""Orthonormal bases of clusters in every training set, from one Gram matrix per cluster.

On such a basis the penalty ‖X_G·β_G‖₂ / √n is the plain group Lasso's. See Simon and Tibshirani
(2012). Standardization and the group lasso penalty. Statistica Sinica 22(3).
"""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.partition import offsets
from clusterlasso.numerics.vectors import add_scaled, assign, dot, orthonormalise

# A member adds no direction when less than this share of its variance is new.
_DEPENDENT = 1e-12
_CONSTANT = 1e-13  # a member is constant in a training set with less of its overall variance


def scales_of(covariances: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """sets × members: what gives each a variance of 1, or 0 for a constant."""
    sizes = np.diff(starts)
    within = np.arange(starts[-1]) - starts[:-1].repeat(sizes)
    diagonal = offsets(sizes**2)[:-1].repeat(sizes) + within * (sizes + 1).repeat(sizes)
    variances = covariances.take(diagonal, axis=1)
    return np.where(variances > _CONSTANT, variances, np.inf) ** -0.5


@kernel
def whiten_groups(
    covariances: np.ndarray, starts: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The groups' maps (training sets × entries) and ranks.

    `scales` give the members variance 1 in each training set. Where one has a lower rank than
    another, the map's last rows are zero.
    """
    maps, ranks = np.zeros(covariances.shape), np.ones(starts.size - 1, np.int64)
    begin = end = 0
    for g in range(ranks.size):
        first, size = starts[g], starts[g + 1] - starts[g]
        for f in range(len(maps)):
            if size == 1:
                maps[f, end] = scales[f, first]
                continue
            gram, scale = np.empty((size, size)), scales[f, first:]
            for a in range(size):
                for b in range(size):
                    gram[a, b] = covariances[f, begin + a * size + b] * scale[a] * scale[b]
            mapping = _inverse_root(gram)
            ranks[g] = max(ranks[g], len(mapping))
            for k in range(len(mapping)):
                for j in range(size):
                    maps[f, end + k * size + j] = mapping[k, j] * scale[j]
        begin, end = begin + size * size, end + ranks[g] * size
    return maps[:, :end].copy(), ranks


@inner
def _inverse_root(gram: np.ndarray) -> np.ndarray:
    """The rank × size matrix B of least norm with B·gram·Bᵀ = I, by pivoted Cholesky."""
    size = len(gram)
    factor = np.empty((size, size))
    mapping = np.zeros((size, size))
    unexplained = np.empty(size)
    for j in range(size):
        unexplained[j] = gram[j, j]
    rank = 0
    while rank < size:
        pivot = 0
        for j in range(size):
            if unexplained[j] > unexplained[pivot]:
                pivot = j
        if unexplained[pivot] <= _DEPENDENT:
            break
        inverse = unexplained[pivot] ** -0.5
        assign(factor[rank], inverse, gram[pivot])
        mapping[rank, pivot] = inverse
        for k in range(rank):
            add_scaled(factor[rank], -inverse * factor[k, pivot], factor[k])
            add_scaled(mapping[rank], -inverse * factor[k, pivot], mapping[k])
        for j in range(size):
            unexplained[j] -= factor[rank, j] ** 2
        unexplained[pivot] = 0.0
        rank += 1
    if rank < size:  # drop the part that the members cancel, which shares weight among twins
        earlier, projected = np.arange(rank), unexplained  # its space is free now
        for k in range(rank):
            orthonormalise(factor[k], factor, earlier[:k], 0.0)
        for k in range(rank):
            projected[:] = 0.0
            for other in range(rank):
                add_scaled(projected, dot(factor[other], mapping[k]), factor[other])
            assign(mapping[k], 1.0, projected)
    return mapping[:rank]
