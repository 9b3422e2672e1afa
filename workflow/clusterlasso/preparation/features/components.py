"""Principal components of the features, as covariates for population structure."""

from collections.abc import Callable
from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.limits import COMPONENT_FEATURES, EXACT_SAMPLES
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Catalogue, Components
from clusterlasso.statistics.components import PASSES, Product, top_components

_BATCH_CELLS = 4_000_000


def check_count(catalogue: Catalogue, n: int, count: int) -> None:
    if count and count >= min(n - 1, len(catalogue.names)):
        raise InputError(
            f"{catalogue.details.file}: {count} principal components are too many for {n:,} "
            f"samples and {len(catalogue.names):,} features. Lower 'principal_components'."
        )


def principal_components(matrix: Standardised, catalogue: Catalogue, count: int) -> Components:
    n, p = matrix.n, matrix.p
    check_count(catalogue, n, count)
    used = np.unique(np.linspace(0, p - 1, min(p, COMPONENT_FEATURES)).astype(int))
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

    exact, total = n <= EXACT_SAMPLES, n * np.count_nonzero(matrix.inverse_scale[used])
    with progress("components", len(used) * (1 if exact else PASSES + 1)) as advance:
        gram: np.ndarray | Product = (
            summed(lambda rows: rows.T @ rows)
            if exact
            else lambda block: summed(lambda rows: block @ rows.T @ rows, np.float32)
        )
        variances, axes = top_components(gram, n, count)
        kept = np.flatnonzero(variances > 1e-10 * total)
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
