"""Population structure: the differences between samples that all chromosomes share.

Ancestry and families give those, whereas linkage, however long, ends with its chromosome. So axes
are learnt from some chromosomes, and applied to the others.
"""

import numpy as np

from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.components import component_axes

COMPONENTS = 10  # as many as a GWAS usually adjusts for
# Along an axis of structure, other chromosomes vary at least so much. Along any other, by about 1.
STRUCTURE_EIGENVALUE = 4.0
# Evenly spaced. They show any F_ST over 1 / √(samples · variants) (Patterson et al. 2006).
_MOST_VARIANTS, _MOST_SAMPLES = 4000, 5000
_SAMPLES_PER_COMPONENT = 10
_KINSHIP_SAMPLES = 1000  # whose pairs give the variance of the kinship
_UNPLACED = "0"  # PLINK's chromosome for such variants


def sample_step(data: Adjusted) -> int:
    return -(-data.matrix.n // _MOST_SAMPLES)


def thinned_genome(data: Adjusted) -> tuple[np.ndarray, np.ndarray]:
    """Some variants, and their values in one of every `sample_step` samples."""
    varying = np.flatnonzero(data.scale)
    variants = varying[:: len(varying) // _MOST_VARIANTS + 1]
    return variants, data.subsample(variants, sample_step(data))


def top_axes(rows: np.ndarray, count: int) -> np.ndarray:
    """Of variants × samples: the principal components, as orthonormal rows."""
    count = min(count, len(rows), rows.shape[1] // _SAMPLES_PER_COMPONENT)
    if not count:
        return rows[:0]
    lengths, axes = component_axes(rows.T, count)
    return axes.T[lengths > 0].astype(rows.dtype)


def structure_scores(data: Adjusted, chromosomes: np.ndarray) -> tuple[np.ndarray, float]:
    """All samples × the top components that are structure, and the genome's effective number of
    independent segments without those, as a share of what unlinked variants would give.

    They are as many as the components of one half of the genome that the other half shares. Without
    a map, the halves follow the file.
    """
    variants, rows = thinned_genome(data)
    names, labels = np.unique(chromosomes[variants].astype(str), return_inverse=True)
    is_first = labels % 2 == 0
    if names.tolist() == [_UNPLACED]:
        is_first = np.arange(len(rows)) < len(rows) // 2
    if is_first.all() or not is_first.any():
        return np.empty((data.matrix.n, 0)), 1.0
    variances = np.square(rows[~is_first] @ top_axes(rows[is_first], COMPONENTS).T).mean(axis=0)
    axes = top_axes(rows, int(np.count_nonzero(variances >= STRUCTURE_EIGENVALUE)))
    if not len(axes):
        return np.empty((data.matrix.n, 0)), 1.0
    loadings = rows @ axes.T
    scores = data.matrix.combine(loadings.T * data.scale[variants], variants)
    return data.without_covariates(scores).T, _segment_share(rows - loadings @ axes)


def _segment_share(rows: np.ndarray) -> float:
    """The kinship of two samples has the variance 1 / Mₑ (Goddard 2009), and 1 / p without LD.
    Taking out k components of n samples adds about k / n²."""
    p, n = rows.shape
    rows = rows[:, :: n // _KINSHIP_SAMPLES + 1]
    rows = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-9)
    kinship = (rows.T @ rows)[np.triu_indices(rows.shape[1], 1)]
    return float((1 / p + COMPONENTS / n**2) / max(kinship.var(), 1e-12))
