"""Warnings on new data that is not on the scale of the training data."""

from collections.abc import Sequence

import numpy as np

from clusterlasso.errors import counted, examples
from clusterlasso.matching.alleles import is_plausible
from clusterlasso.notes import Notes

_FAR = 4.0  # standard deviations
_MOST_FAR_SHARE = 0.1  # of a column's values; a few outliers are no change of scale
_FREQUENCY_LEEWAY = 0.7  # in the mean allele count, so 0.35 in the frequency
LEAST_SAMPLES = 8  # to judge a spread by
_FEWEST_FEATURES = 5  # to judge a shift by
# The median feature's shift, in standard deviations and in standard errors, for a warning.
_LEAST_SHIFT, _LEAST_SHIFT_ERRORS = 0.3, 2.0


def warn_of_features(
    path: object, new: np.ndarray, old: np.ndarray, names: Sequence[str], notes: Notes
) -> bool:
    """`new` and `old` are samples × the model's features, transformed alike. Gives if it warned."""
    drifted = _has_drifted(new, old)
    if is_common := bool(3 * drifted.sum() >= len(drifted) > 0):
        j = int(np.argmax(drifted))
        notes.warn(
            f"{path} is on another scale than the training data, in {drifted.sum():,} of the "
            f"model's {counted(len(drifted), 'feature')}: "
            f"{_ranges(names[j], new[:, j], old[:, j])}. The predictions are then meaningless. "
            "Normalise and transform it as the training file was, or else pass --standardise."
        )
    return is_common


def warn_of_shift(
    path: object, new: np.ndarray, old: np.ndarray, fitted: np.ndarray, notes: Notes
) -> None:
    """For samples × any features. `fitted` is the model's linear predictor in training.

    More cases, or fewer, move each feature in proportion to its correlation with that. The rest of
    a shift is that of another normalisation or laboratory.
    """
    counts, sds = np.count_nonzero(~np.isnan(new), axis=0), old.std(axis=0)
    usable, scores = (counts > 0) & (sds > 0), fitted.reshape(len(old), -1)
    if usable.sum() < _FEWEST_FEATURES + scores.shape[1]:
        return
    centred = (old - old.mean(axis=0))[:, usable] / sds[usable]
    shifts = (np.nanmean(new[:, usable], axis=0) - old.mean(axis=0)[usable]) / sds[usable]
    along = centred.T @ (scores - scores.mean(axis=0))
    shift = np.median(np.abs(shifts - along @ np.linalg.lstsq(along, shifts)[0]))
    error = np.sqrt(1 / np.median(counts[usable]) + 1 / len(old))
    if shift > max(_LEAST_SHIFT, _LEAST_SHIFT_ERRORS * error):
        notes.warn(
            f"{path}: its means are shifted from the training data's, by {shift:.2g} standard "
            "deviations in the median feature, and not in the way that the response would shift "
            "them. That happens if cohorts are normalised apart, and it biases all predictions. "
            "Normalise both together or, if this cohort has a like mix of cases, pass "
            "--standardise."
        )


def warn_of_frequencies(
    path: object, new: np.ndarray, old: np.ndarray, names: Sequence[str], notes: Notes
) -> None:
    pairs = zip(names, new.T, old.mean(axis=0), strict=True)
    if odd := [
        name
        for name, counts, mean in pairs
        if not is_plausible(counts, mean, leeway=_FREQUENCY_LEEWAY)
    ]:
        notes.warn(
            f"{path}: the allele frequency of {counted(len(odd), 'variant')} is far from the "
            f"training data's: {examples(odd)}. Check their strand and the genome build."
        )


def warn_of_covariates(
    new: np.ndarray, old: np.ndarray, names: Sequence[str], notes: Notes
) -> None:
    for j in np.flatnonzero(_has_drifted(new, old)).tolist():
        notes.warn(
            "A covariate is on another scale than in training: "
            f"{_ranges(names[j], new[:, j], old[:, j])}. Use the same unit and coding."
        )


def warn_of_predictions(
    new: np.ndarray, old: np.ndarray, samples: Sequence[str], notes: Notes
) -> None:
    """Both are linear predictors, with the samples in the last axis."""
    low, high = old.min(), old.max()
    far = np.atleast_2d((new < 2 * low - high) | (new > 2 * high - low)).any(axis=0)
    if far.any() and high > low:
        notes.warn(
            f"{counted(far.sum(), 'prediction')} far outside those of the training samples, "
            f"{low:.3g} to {high:.3g} on the model's scale: {examples(np.array(samples)[far])}. "
            "Check the values of those samples."
        )


def _has_drifted(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """For each column: over a tenth of the values are far out, or the spread changed tenfold."""
    z_scores = np.ma.masked_invalid((new - old.mean(axis=0)) / np.maximum(old.std(axis=0), 1e-300))
    drifted = (np.ma.abs(z_scores) > _FAR).mean(axis=0) > _MOST_FAR_SHARE
    spread = z_scores.std(axis=0)
    changed = (
        (z_scores.count(axis=0) >= LEAST_SAMPLES) & (spread > 0) & (abs(np.ma.log10(spread)) > 1)
    )
    return np.ma.filled(drifted, False) | np.ma.filled(changed, False)


def _ranges(name: str, new: np.ndarray, old: np.ndarray) -> str:
    return (
        f"{name!r} runs from {np.nanmin(new):.4g} to {np.nanmax(new):.4g}, and in training from "
        f"{old.min():.4g} to {old.max():.4g}"
    )
