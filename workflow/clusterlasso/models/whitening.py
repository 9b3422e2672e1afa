"""Orthonormal bases of clusters in every training set, from one Gram matrix per cluster."""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.vectors import add_scaled, assign, dot, orthonormalise

# A member adds no direction when less than this share of its variance is new.
_DEPENDENT = 1e-12


def whiten_groups(
    values: np.ndarray,
    starts: np.ndarray,
    training: np.ndarray,
    means: np.ndarray,
    scales: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The groups' maps (training sets × entries) and ranks.

    `values` has the members as rows; `means` and `scales` are theirs in each training set.
    Where a training set has a lower rank than the whole, the map's last rows are zero.
    """
    held_out = np.argsort(training, axis=1, kind="stable")
    return _whiten_groups(values, starts, held_out, (~training).sum(axis=1), means, scales)


@kernel
def _whiten_groups(
    values: np.ndarray,
    starts: np.ndarray,
    held_out: np.ndarray,
    held_counts: np.ndarray,
    means: np.ndarray,
    scales: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    n, sets = values.shape[1], len(means)
    room = 0
    for g in range(starts.size - 1):
        room += (starts[g + 1] - starts[g]) ** 2
    maps, ranks, end = np.zeros((sets, room)), np.ones(starts.size - 1, np.int64), 0
    for g in range(ranks.size):
        first, size = starts[g], starts[g + 1] - starts[g]
        if size == 1:
            for f in range(sets):
                maps[f, end] = scales[f, first]
            end += 1
            continue
        members = values[first : first + size]
        whole = np.dot(members, members.T)
        for f in range(sets):
            left_out = np.empty((size, held_counts[f]))
            for j in range(size):
                for i in range(held_counts[f]):
                    left_out[j, i] = members[j, held_out[f, i]]
            gram = np.dot(left_out, left_out.T) if held_counts[f] else np.zeros((size, size))
            mean, scale = means[f, first:], scales[f, first:]
            for a in range(size):
                for b in range(size):
                    moment = (whole[a, b] - gram[a, b]) / (n - held_counts[f])
                    gram[a, b] = (moment - mean[a] * mean[b]) * scale[a] * scale[b]
            mapping = _inverse_root(gram)
            ranks[g] = max(ranks[g], len(mapping))
            for k in range(len(mapping)):
                for j in range(size):
                    maps[f, end + k * size + j] = mapping[k, j] * scale[j]
        end += ranks[g] * size
    return maps[:, :end].copy(), ranks


@inner
def _inverse_root(gram: np.ndarray) -> np.ndarray:
    """The rank × size matrix B of least norm with B·gram·Bᵀ = I, by pivoted Cholesky."""
    size = len(gram)
    factor, mapping, left = np.empty((size, size)), np.zeros((size, size)), np.empty(size)
    for j in range(size):
        left[j] = gram[j, j]
    rank = 0
    while rank < size:
        pivot = 0
        for j in range(size):
            if left[j] > left[pivot]:
                pivot = j
        if left[pivot] <= _DEPENDENT:
            break
        inverse = left[pivot] ** -0.5
        assign(factor[rank], inverse, gram[pivot])
        mapping[rank, pivot] = inverse
        for k in range(rank):
            add_scaled(factor[rank], -inverse * factor[k, pivot], factor[k])
            add_scaled(mapping[rank], -inverse * factor[k, pivot], mapping[k])
        for j in range(size):
            left[j] -= factor[rank, j] ** 2
        left[pivot] = 0.0
        rank += 1
    if rank < size:  # drop the part that the members cancel, which shares weight among twins
        earlier = np.arange(rank)
        for k in range(rank):
            orthonormalise(factor[k], factor, earlier[:k], 0.0)
        for k in range(rank):
            left[:] = 0.0
            for other in range(rank):
                add_scaled(left, dot(factor[other], mapping[k]), factor[other])
            assign(mapping[k], 1.0, left)
    return mapping[:rank]
