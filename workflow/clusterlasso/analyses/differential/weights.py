"""Precision weights: of low counts, and of samples that are far noisier than the rest."""

import numpy as np

from clusterlasso.statistics.linear_model import LinearModel
from clusterlasso.statistics.lowess import Trend, lowess
from clusterlasso.statistics.moderation import moderate

# A sample is given the weight that brings it down to this many times the median one's variance.
# Weights in full proportion overfit: in splits of one yeast strain they doubled the false alarms.
NOISY = 4.0
_CERTAINLY_FAULTY = (
    6.0,
    10.0,
)  # over this range of variances, the weight goes on to full proportion
_UNDERSTATED = 1.2  # the factor on the variance of the classes' means from which they get weights
_FEWEST_GENES = 100  # to judge a sample by
_GENES_PER_SAMPLE = 10  # that it takes to estimate how the samples' residuals correlate
_SMALLEST_ROOT_SD = 0.05  # a trend that reaches 0 would give infinite weights


def mean_variance_trend(
    model: LinearModel, values: np.ndarray, library_sizes: np.ndarray, sample_weights: np.ndarray
) -> Trend:
    """voom's (Law et al. 2014): the root of a gene's residual SD against its mean log count."""
    root_sds = model.fit(values, sample_weights[:, None]).variances ** 0.25
    return lowess(np.nanmean(_log_counts(values, library_sizes), axis=0), root_sds)


def count_weights(
    model: LinearModel,
    values: np.ndarray,
    library_sizes: np.ndarray,
    sample_weights: np.ndarray,
    trend: Trend,
) -> np.ndarray:
    """The inverse of the variance that the trend gives for each fitted count."""
    fitted = np.nan_to_num(values) - model.fit(values, sample_weights[:, None]).residuals
    precisions = np.maximum(trend.at(_log_counts(fitted, library_sizes)), _SMALLEST_ROOT_SD) ** -2
    return precisions * precisions


def _log_counts(log_cpm: np.ndarray, library_sizes: np.ndarray) -> np.ndarray:
    return log_cpm + np.log2((library_sizes[:, None] + 1) / 1e6)


def sample_variances(
    model: LinearModel, values: np.ndarray, precisions: np.ndarray | None
) -> np.ndarray:
    """The variance that each sample shares with no other, as a multiple of the median one's.

    Good samples can stray far along an axis that all share, such as the phase of growth. A faulty
    one strays by itself. With S the samples' covariance over the genes' residuals and h a sample's
    leverage, that is (1 − h) / S⁺ᵢᵢ. `precisions` are those of counts, which it goes beyond.
    """
    complete, variances = ~np.isnan(values).any(axis=0), np.ones(len(values))
    fits = model.fit(values[:, complete])
    spare = 1 - model.leverages()
    judged = spare > 0.1  # a sample that is alone in its block has no residual
    if np.count_nonzero(fits.variances > 0) < _FEWEST_GENES or spare.sum() < 2.5:
        return variances
    if precisions is None:
        noise = moderate(fits.variances, fits.residual_df, values[:, complete].mean(axis=0))
        scaled, expected = fits.residuals / np.sqrt(noise.variances), 1.0
    else:
        typical = precisions[:, complete].mean(axis=0)
        scaled = fits.residuals * np.sqrt(typical)
        expected = (typical / precisions[judged][:, complete]).mean(axis=1)
    if scaled.shape[1] >= _GENES_PER_SAMPLE * len(scaled):
        inverse = np.linalg.pinv(scaled @ scaled.T, 1e-9, hermitian=True)
        unshared = spare[judged] / inverse.diagonal()[judged]
    else:
        unshared = np.square(scaled).sum(axis=1)[judged] / spare[judged]
    variances[judged] = unshared / expected / np.median(unshared / expected)
    return variances


def class_variances(variances: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each sample, the median of its class."""
    present, place = np.unique(classes, return_inverse=True)
    return np.array([np.median(variances[classes == k]) for k in present])[place]


def sample_weights(variances: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Less for a noisy sample, and for a small class that is noisier than the rest.

    One variance for all would understate the error of such a class's mean (Welch 1947).
    """
    typical, sizes = class_variances(variances, classes), np.bincount(classes)[classes]
    if np.average(typical, weights=sizes**-2.0) <= _UNDERSTATED * typical.mean():
        typical = np.ones(len(variances))
    excess = variances / typical
    tolerated = np.interp(excess, _CERTAINLY_FAULTY, [NOISY, 1])
    return np.minimum(tolerated / excess, 1) / typical
