"""Principal components of the features, as covariates for population structure."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigh

from clusterlasso.errors import InputError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.probes import probe_generator
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Catalogue, Components

MOST_FEATURES = 50_000  # evenly spaced; more add little but linkage
_BATCH_CELLS = 4_000_000
_EXACT_SAMPLES = 2500  # beyond so many, the n × n kinship matrix is not formed,
_PASSES = 8  # and a block Krylov method reads the features so many times
_OVERSAMPLING = 10  # vectors in its block beyond those wanted, which then converge sooner


def check_count(catalogue: Catalogue, n: int, count: int) -> None:
    if count and count >= min(n - 1, len(catalogue.names)):
        raise InputError(
            f"{catalogue.details.file}: {count} principal components are too many for {n:,} "
            f"samples and {len(catalogue.names):,} features. Lower 'principal_components'."
        )


def principal_components(matrix: Standardised, catalogue: Catalogue, count: int) -> Components:
    n, p = matrix.n, matrix.p
    check_count(catalogue, n, count)
    used = np.unique(np.linspace(0, p - 1, min(p, MOST_FEATURES)).astype(int))
    batches = np.array_split(used, min(-(-len(used) * n // _BATCH_CELLS), len(used)))

    def summed(part: Callable[[np.ndarray], np.ndarray], dtype: type = np.float64) -> np.ndarray:
        total: Any = 0.0
        for start in range(0, len(batches), 4):
            at_once = batches[start : start + 4]
            total += np.sum(
                spread(lambda batch: part(matrix.take(batch, dtype)), at_once), 0, float
            )
            advance(sum(map(len, at_once)))
        return total

    exact, total = n <= _EXACT_SAMPLES, n * np.count_nonzero(matrix.inverse_scale[used])
    with progress("components", len(used) * (1 if exact else _PASSES + 1)) as advance:
        if exact:
            variances, axes = eigh(
                summed(lambda rows: rows.T @ rows), subset_by_index=(n - count, n - 1)
            )
        else:
            variances, axes = _by_krylov(
                lambda block: summed(lambda rows: block @ rows.T @ rows, np.float32), n, count
            )
        kept = np.flatnonzero(variances > 1e-10 * total)[::-1]
        variances, axes = variances[kept], axes[:, kept]
        scores = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(kept))]) * n**0.5
        loadings = (matrix.times(scores.T, used) * matrix.inverse_scale[used]).T / variances
        if not exact:  # new samples get their scores from the loadings, so these must too
            approximate = scores
            scores = summed(lambda rows: rows.T @ (rows @ approximate)) / variances
    fact = (
        f"{len(kept)} principal components, of {len(used):,} features, are covariates. They hold "
        f"{variances.sum() / total:.1%} of the variance."
    )
    return Components(scores=scores, features=used, loadings=loadings, facts=[fact])


def _by_krylov(
    times_kinship: Callable[[np.ndarray], np.ndarray], n: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues, rising, and their vectors, from the span of a block's powers."""
    block = probe_generator().normal(size=(count + _OVERSAMPLING, n))
    basis, images = np.empty((2, 0, n))
    for _ in range(_PASSES):
        for _ in range(2):  # the second pass removes the rounding of the first
            block = np.linalg.qr((block - block @ basis.T @ basis).T)[0].T
        basis = np.vstack([basis, block])
        block = times_kinship(block.astype(np.float32))
        images = np.vstack([images, block])
    values, vectors = np.linalg.eigh(basis @ images.T)
    values[values < 1e-5 * values[-1]] = 0  # what float32 cannot tell from nothing
    return values[-count:], basis.T @ vectors[:, -count:]
