"""Principal components of the features, as covariates for population structure."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from clusterlasso.errors import InputError
from clusterlasso.limits import require_memory
from clusterlasso.records.dataset import Catalogue, Components

MOST_FEATURES = 50_000  # evenly spaced; more add little but linkage
_BATCH_CELLS = 4_000_000


def check_count(catalogue: Catalogue, n: int, count: int) -> None:
    if count and count >= min(n - 1, len(catalogue.names)):
        raise InputError(
            f"{catalogue.details.file}: {count} principal components are too many for {n:,} "
            f"samples and {len(catalogue.names):,} features. Lower 'principal_components'."
        )


def principal_components(
    read: Callable[[np.ndarray], np.ndarray], catalogue: Catalogue, n: int, count: int
) -> Components:
    """`read` gives n samples × the features that it is asked for."""
    p = len(catalogue.names)
    check_count(catalogue, n, count)
    require_memory(
        24 * n * n, f"Finding principal components of {n:,} samples", "Give them as covariates"
    )
    used = np.unique(np.linspace(0, p - 1, min(p, MOST_FEATURES)).astype(int))
    batches = np.array_split(used, -(-len(used) * n // _BATCH_CELLS))

    def standardised(batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = read(batch) - catalogue.var["mean"][batch]
        scale = values.std(axis=0)
        return values / scale, scale

    kinship = np.zeros((n, n))
    for batch in batches:
        values, _ = standardised(batch)
        kinship += values @ values.T
    total = np.trace(kinship)
    variances, axes = eigh(kinship, subset_by_index=(n - count, n - 1))
    real = np.flatnonzero(variances > 1e-10 * total)[::-1]
    variances, axes = variances[real], axes[:, real]
    scores = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(real))]) * np.sqrt(n)
    loadings = [values.T @ scores / scale[:, None] for values, scale in map(standardised, batches)]
    fact = (
        f"{len(real)} principal components, of {len(used):,} features, are covariates. They hold "
        f"{variances.sum() / total:.1%} of the variance."
    )
    return Components(
        scores=scores, features=used, loadings=np.vstack(loadings) / variances, facts=[fact]
    )
