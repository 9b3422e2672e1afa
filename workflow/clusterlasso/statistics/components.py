"""The top principal components of the samples: the leading eigenvectors of XXᵀ."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from clusterlasso.numerics.probes import probe_generator

PASSES = 8  # over X, by the block Krylov method (Musco and Musco 2015)
_OVERSAMPLING = 10  # vectors in its block beyond those wanted, which then converge sooner
_ROUNDING = 1e-5  # of the largest eigenvalue: what products in float32 cannot tell from nothing

Product = Callable[[np.ndarray], np.ndarray]


def top_components(gram: np.ndarray | Product, n: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues, falling, and their vectors as columns.

    `gram` is the n × n matrix or, where that is too costly to form, multiplies rows by it.
    """
    if isinstance(gram, np.ndarray):
        values, vectors = eigh(gram, subset_by_index=(n - count, n - 1))
        return values[::-1], vectors[:, ::-1]
    if (width := count + _OVERSAMPLING) * PASSES >= n:  # the blocks would span everything
        return top_components(gram(np.eye(n, dtype=np.float32)).astype(float), n, count)
    block = probe_generator().normal(size=(width, n))
    basis, images = np.empty((2, 0, n))
    for _ in range(PASSES):
        for _ in range(2):  # the second pass removes the rounding of the first
            block = np.linalg.qr((block - block @ basis.T @ basis).T)[0].T
        basis = np.vstack([basis, block])
        block = gram(block.astype(np.float32))
        images = np.vstack([images, block])
    values, vectors = top_components(basis @ images.T, len(basis), count)
    return values * (values >= _ROUNDING * values[0]), basis.T @ vectors


def component_axes(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Of centred samples × features in memory: the components' lengths, and their unit vectors."""
    squares, axes = top_components(lambda rows: rows @ values @ values.T, len(values), count)
    return np.sqrt(squares.clip(0)), axes
