"""Clusters' representatives as a matrix, made from packed calls as they are needed.

Each half-sample scales a representative anew, but its members keep their weights in all samples.
"""

import numpy as np
from scipy.sparse import csr_array

from clusterlasso.numerics.compiled import kernel
from clusterlasso.numerics.matrix import Standardised, batches
from clusterlasso.numerics.partition import offsets
from clusterlasso.numerics.vectors import add_scaled
from clusterlasso.solver.designs import Method, build_design
from clusterlasso.statistics.adjusted import Adjusted

_BATCH = 64  # representatives, whose members are unpacked at once
_CONSTANT = 1e-4  # a variance below this share of the mean square is rounding


class Representatives(Standardised):
    """Each is the mean of its adjusted members, with signs aligned. Its variance is at most 1."""

    in_memory, random_access, large = False, True, True

    def __init__(self, data: Adjusted, labels: np.ndarray) -> None:
        self.data, self.n = data, data.matrix.n
        everyone = np.ones((1, self.n), bool)
        design = build_design(data.matrix, Method("crl"), labels, everyone, 1, data.basis[1:])
        self.groups, self.p = design.groups, len(design.groups)
        members, starts, sizes = self.groups.members, self.groups.starts, self.groups.sizes
        weights = np.sign(design.maps[0]) * data.scale[members] / sizes.repeat(sizes)
        self._weights = csr_array((weights, members, starts), (self.p, data.matrix.p))
        self._loadings, self._basis = self._weights @ data.loadings.T, data.basis.astype(np.float32)

    def take(self, features: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        weights, sizes = self._weights[features], self.groups.sizes[features]
        members = self.data.matrix.take(weights.indices, np.float32)
        values = np.zeros((len(features), self.n), np.float32)
        _add_weighted(values, members, weights.data, offsets(sizes))
        if len(self.data.basis) > 1:
            values -= self._loadings[features].astype(np.float32) @ self._basis
        return values.astype(dtype, copy=False)

    def has_cheap_covariances(self, starts: np.ndarray) -> bool:
        return bool(np.diff(starts).max() == 1)

    def covariances(self, members: np.ndarray, starts: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Only the variances, of runs of one. They are just scales, so float32 will do."""
        weights, parts = np.float32(sets / sets.sum(axis=1, keepdims=True)), []
        for batch in batches(self, members, len(members) // _BATCH + 1):
            values = self.take(batch, np.float32)
            means = weights @ values.T
            squares = weights @ np.square(values, out=values).T
            parts.append((squares - means**2) * (means**2 < (1 - _CONSTANT) * squares))
        return np.hstack(parts, dtype=float)

    def products(self, vectors: np.ndarray) -> np.ndarray:
        basis, weights = self.data.basis, self._weights.astype(np.float32)
        products = self.data.matrix.products(vectors - vectors @ basis.T @ basis / self.n)
        return np.array([weights @ row for row in products])


@kernel
def _add_weighted(
    sums: np.ndarray, members: np.ndarray, weights: np.ndarray, starts: np.ndarray
) -> None:
    for g in range(len(sums)):
        for j in range(starts[g], starts[g + 1]):
            add_scaled(sums[g], weights[j], members[j])
