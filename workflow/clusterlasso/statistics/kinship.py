"""The kinship K = XXᵀ/p between samples, as a root F with FᵀF equal or near to it."""

from math import ceil

import numpy as np
from scipy.linalg import cholesky, eigh, qr, solve_triangular

from clusterlasso.limits import EXACT_SAMPLES
from clusterlasso.numerics.matrix import Standardised, batches
from clusterlasso.numerics.probes import probe_generator
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress

COMPONENTS = 256
_MOST_FEATURES = 20_000  # evenly spaced; more add little but linkage
_BATCHES_AT_ONCE = 4  # each holds a product as large as the result
_LEAST_EIGENVALUE = 1e-9  # of the largest; centring makes K singular
_LEAST_SHARE = 0.8  # of a dataset's samples. Fewer may be unlike the rest, and get a kinship anew
_CORE_JITTER = 1e-6  # relative, and above the rounding of float32 products


def kinship_features(matrix: Standardised) -> np.ndarray:
    """The features that K is made of."""
    varying = np.flatnonzero(matrix.inverse_scale)
    return varying[:: max(ceil(len(varying) / _MOST_FEATURES), 1)]


def is_exact(matrix: Standardised) -> bool:
    """Whether `kinship_root` gives all of K, and not only its top components."""
    return matrix.n <= EXACT_SAMPLES or len(kinship_features(matrix)) <= 2 * COMPONENTS


def kinship_root(matrix: Standardised) -> np.ndarray:
    """F, as rank × samples. With few features it is Xᵀ/√p itself."""
    used, n = kinship_features(matrix), matrix.n
    if len(used) <= (n if n <= EXACT_SAMPLES else 2 * COMPONENTS):
        return matrix.take(used) / np.sqrt(max(len(used), 1))
    return _whole_root(matrix, used) if n <= EXACT_SAMPLES else _top_components(matrix, used)


def root_for(
    matrix: Standardised, samples: np.ndarray, of_dataset: np.ndarray | None
) -> np.ndarray:
    """For a matrix of these samples, from the root of all the dataset's if that will do."""
    if of_dataset is not None:
        everyone = of_dataset.shape[1]
        is_same_kind = (everyone <= EXACT_SAMPLES) == (matrix.n <= EXACT_SAMPLES)
        if is_same_kind and matrix.n >= _LEAST_SHARE * everyone:
            return of_dataset[:, samples]
    return kinship_root(matrix)


def _whole_root(matrix: Standardised, used: np.ndarray) -> np.ndarray:
    """K's eigenvectors, times the roots of their eigenvalues."""

    def of_batch(batch: np.ndarray) -> np.ndarray:
        values = matrix.take(batch)
        advance(len(batch))
        return values.T @ values

    parts, total = batches(matrix, used), np.zeros((matrix.n, matrix.n))
    with progress("kinship", len(used)) as advance:
        for start in range(0, len(parts), _BATCHES_AT_ONCE):
            total += sum(spread(of_batch, parts[start : start + _BATCHES_AT_ONCE]))
    values, vectors = eigh(total / len(used), driver="evd")
    kept = values > _LEAST_EIGENVALUE * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T


def _top_components(matrix: Standardised, used: np.ndarray) -> np.ndarray:
    """Nyström's approximation KQ (QᵀKQ)⁻¹ QᵀK, where Q spans the range that one pass finds."""

    def times_kinship(vectors: np.ndarray) -> np.ndarray:
        advance(1)
        return matrix.combine(matrix.times(vectors.astype(np.float32), used), used) / len(used)

    with progress("passes for the kinship", 2) as advance:
        probes = probe_generator().normal(size=(COMPONENTS, matrix.n))
        basis = qr(times_kinship(probes).T, mode="economic")[0].T
        image = times_kinship(basis)
    core = basis @ image.T
    core += _CORE_JITTER * np.linalg.norm(core) * np.eye(len(core))
    return solve_triangular(cholesky(core, lower=True), image, lower=True)
