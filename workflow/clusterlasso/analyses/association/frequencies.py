"""How often each variant is called, and how common its counted allele is."""

from typing import Any

import numpy as np

from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.packed_matrix import Packed


def allele_counts(
    source: Any, samples: np.ndarray, matrix: Standardised
) -> tuple[np.ndarray, np.ndarray]:
    """Among these samples, of which `matrix` is the view: how many have a call, and the allele's
    frequency in those."""
    if isinstance(matrix, Packed):
        missing = matrix.missing
    else:
        blocks = map(source.block, range(-(-matrix.p // source.block_width)))
        missing = np.concatenate([(block[samples] < 0).sum(axis=0) for block in blocks])
    called, alleles = matrix.n - missing, matrix.n * matrix.mean - missing * source.fill
    return called.astype(int), (alleles / np.where(called > 0, 2 * called, np.nan)).clip(0, 1)
