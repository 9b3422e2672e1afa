"""Features that are the same but for scale and sign, as variants in complete linkage are."""

import numpy as np

from clusterlasso.numerics.probes import probe_generator

_TOLERANCE = 1e-10  # for rounding, in a random projection


def twin_probes(n: int) -> np.ndarray:
    return probe_generator().normal(size=(2, n))


def twin_labels(projections: np.ndarray) -> np.ndarray:
    """From the standardised features' products with the probes, over n. Features that agree on
    two random projections are, almost surely, the same."""
    labels = np.zeros(projections.shape[1], int)
    for projection in np.abs(projections):
        order = np.lexsort((projection, labels))
        differs = (np.diff(labels[order]) != 0) | (np.diff(projection[order]) > _TOLERANCE)
        labels[order] = np.append(0, differs.cumsum())
    return labels


def first_twins(labels: np.ndarray) -> np.ndarray:
    """The first feature of each set, in their order."""
    return np.sort(np.unique(labels, return_index=True)[1])
