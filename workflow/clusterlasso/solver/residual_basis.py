"""Few vectors that stand for a path's residuals, where each one costs a pass over a large matrix.

Neighbouring levels have much the same residual. So a round's residuals are projected on the vectors
that earlier rounds have scanned, and only the first principal components of the rest are new.
"""

import numpy as np

_ROUNDING = 1e-7  # of the residuals. A weaker component has no direction to speak of


class ResidualBasis:
    """Its vectors are orthonormal with the divisor n.

    Attributes:
        omitted_rms: for each level of the last round, the root mean square of what they leave out.
    """

    omitted_rms: np.ndarray
    _loadings: np.ndarray

    def __init__(self, n: int, p: int) -> None:
        self._vectors, self._products = np.empty((0, n), np.float32), np.empty((0, p), np.float32)

    def __len__(self) -> int:
        return len(self._vectors)

    def extend(self, residuals: np.ndarray, allowed_rms: np.ndarray) -> np.ndarray:
        """Gives the fewest new vectors that leave out no more than is allowed at each level.
        `residuals` are levels × classes × samples."""
        levels, _, n = residuals.shape
        rows, known = residuals.reshape(-1, n), self._vectors.astype(float)
        on_known = rows @ known.T / n
        rest = rows - on_known @ known
        eigenvalues, axes = np.linalg.eigh(rest @ rest.T / n)
        shares = np.square(axes).reshape(levels, -1, len(rows)).sum(axis=1)
        # lost[k, m]: the root mean square of residual k in the m weakest components.
        lost = np.sqrt(np.pad((shares * np.abs(eigenvalues)).cumsum(axis=1), ((0, 0), (1, 0))))
        allowed_rms = np.maximum(allowed_rms, _ROUNDING * np.sqrt(np.mean(rows**2)))
        dropped = np.count_nonzero((lost <= allowed_rms[:, None]).all(axis=0)) - 1
        components = axes[:, dropped:].T @ rest
        rms = np.sqrt(np.mean(components**2, axis=1))
        new = (components / rms[:, None]).astype(np.float32)
        self.omitted_rms, self._vectors = lost[:, dropped], np.vstack([self._vectors, new])
        self._loadings = np.hstack([on_known, axes[:, dropped:] * rms]).astype(np.float32)
        return new

    def products(self, of_new: np.ndarray) -> np.ndarray:
        """The features' products with the last round's residuals, from those with its vectors."""
        self._products = np.vstack([self._products, of_new])
        return self._loadings @ self._products
