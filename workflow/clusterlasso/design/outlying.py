"""Samples that lie so far from all others that each would decide the correlations by itself."""

import numpy as np

from clusterlasso.statistics.linear_model import LinearModel

_FAR = 3.0  # times the median sample's distance from the mean. In real studies few exceed 2
_MOST_SHARE = 0.1  # of the samples. More are a batch or a class, and no outliers
_FEWEST_FEATURES = 20  # for a sample's distance to be steady


def outlying_samples(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Their places among the rows of samples × features, in what the columns of `known` leave.

    One can hide another, so they are sought until there are no more.
    """
    rows = np.arange(len(values))
    while values.shape[1] >= _FEWEST_FEATURES:
        model = LinearModel.of(np.zeros(len(rows), int), known[rows], known[rows, :0])
        residuals = model.fit(values[rows].astype(float)).residuals
        residuals /= np.maximum(np.linalg.norm(residuals, axis=0), 1e-9)
        spare = np.maximum(1 - model.leverages(), 1e-3)
        distances = np.linalg.norm(residuals, axis=1) / np.sqrt(spare)
        is_far = distances.max() > _FAR * np.median(distances) > 0
        if not is_far or len(values) - len(rows) + 1 > _MOST_SHARE * len(values):
            break
        rows = np.delete(rows, distances.argmax())
    return np.setdiff1d(np.arange(len(values)), rows)
