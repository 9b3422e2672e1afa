"""Artefacts of whole samples that go with the response: depth, composition, a shift of all values.

Each would make most genes seem to differ.
"""

import numpy as np
from scipy.special import fdtrc

from clusterlasso.design.layout import Layout
from clusterlasso.notes import Notes
from clusterlasso.statistics.linear_model import LinearModel

_EXTREME = 0.02  # the share of the samples at each end of a quantity that no ratio counts
_LEVEL = 0.01  # for an artefact to go with the response
# The ratios between the ends of the response from which each is worth a warning.
_UNEVEN_DEPTH, _UNEVEN_COMPOSITION, _VERY_UNEVEN_COMPOSITION = 1.5, 1.2, 1.5
# The logarithm of a count under 5 is biased by its library's size. Where this share of the genes
# is so low on average, no weighting mends that.
_LOW_COUNT, _MANY_LOW = 5, 0.1
_ONE_SIDED, _FEWEST_FEATURES = 0.8, 100  # the share of features that move the same way


def _part_of_the_response(model: LinearModel, values: np.ndarray) -> np.ndarray:
    """What the response explains of one column; zeros unless that is significant."""
    fit = model.fit(values)
    if fit.term_df[0] and fit.residual_df[0] > 0:
        ratio = fit.explained[0] / fit.term_df[0] / max(fit.variances[0], 1e-20)
        if fdtrc(fit.term_df[0], fit.residual_df[0], ratio) <= _LEVEL:
            return model.terms @ fit.coefficients[model.covariates.shape[1] :, 0]
    return np.zeros(len(values))


def _ratio(logarithms: np.ndarray) -> float:
    """Between the ends of the response, without its most extreme samples."""
    return float(
        np.exp(np.ptp(np.quantile(logarithms, [_EXTREME, 1 - _EXTREME], method="nearest")))
    )


def matching_shares(layout: Layout, library_sizes: np.ndarray) -> np.ndarray:
    """The share of each pool's reads to keep, for depth not to go with the response."""
    excess = _part_of_the_response(layout.model, layout.averaged(np.log(library_sizes)[:, None]))
    least = np.quantile(excess, _EXTREME, method="nearest")
    return np.exp(np.minimum(least - excess, 0))[layout.units]


def uneven_depths(layout: Layout, totals: np.ndarray, library_sizes: np.ndarray) -> np.ndarray:
    """The `matching_shares` of the totals, unless only a few abundant genes make those differ."""
    is_uneven = _ratio(np.log(matching_shares(layout, library_sizes))) >= _UNEVEN_DEPTH
    return matching_shares(layout, totals) if is_uneven else np.ones(len(totals))


def needs_rarefying(counts: np.ndarray, shares: np.ndarray) -> bool:
    means = np.nanmean(counts * shares[:, None], axis=0)
    return bool(shares.min() < 0.999 and np.mean(means < _LOW_COUNT) >= _MANY_LOW)


def judge_depth(shares: np.ndarray, rarefy: bool, notes: Notes) -> bool:
    """From the `matching_shares`. Whether the matrix of the models is distorted."""
    ratio = _ratio(np.log(shares))
    if ratio >= _UNEVEN_DEPTH:
        notes.warn(
            f"Sequencing depth goes with the response: libraries differ {ratio:.2g}-fold with it. "
            "The tests of genes allow for that, but the findings and the models can take depth for "
            "a change in genes with low counts. Raise 'filter.min_cpm' to leave those out, and "
            "check that the samples were not prepared or sequenced in batches by the response."
        )
    return ratio >= _UNEVEN_DEPTH or rarefy


def judge_composition(
    model: LinearModel, log_factors: np.ndarray, transform: str, notes: Notes
) -> bool:
    """From the normalised library sizes over the totals. Whether the matrix is left distorted."""
    ratio = _ratio(_part_of_the_response(model, log_factors))
    text = (
        "The libraries' composition goes with the response: abundant genes take so many more reads "
        f"at one end of it that the others' shares differ {ratio:.2g}-fold."
    )
    if transform == "log_cpm" and ratio >= _UNEVEN_COMPOSITION:
        notes.warn(
            f"{text} The tests of genes are normalised for that, but the findings and the models "
            "are not. Set 'transform: counts'."
        )
    elif ratio >= _VERY_UNEVEN_COMPOSITION:
        notes.warn(
            f"{text} The normalisation removes that, provided that most genes do not change. If "
            "the abundant ones are a contaminant, such as rRNA, list them under 'exclude'."
        )
    return transform == "log_cpm" and ratio > 1


def judge_shift(model: LinearModel, values: np.ndarray, notes: Notes) -> bool:
    """Of values other than counts, which are taken as normalised already."""
    complete = values[:, ~np.isnan(values).any(axis=0)]
    if complete.shape[1] < _FEWEST_FEATURES:
        return False
    centred = complete - complete.mean(axis=0)
    shift = _part_of_the_response(model, np.median(centred, axis=1, keepdims=True))
    rising = np.mean(shift @ model.without_response.fit(centred).residuals > 0)
    if rising >= _ONE_SIDED:
        notes.warn(
            f"{rising:.0%} of the features move the same way with the response. That is usually "
            "the samples' loading or composition, not a change in each feature. Normalise the "
            "samples first, for instance to equal medians, or give raw counts with "
            "'transform: counts'."
        )
    return bool(rising >= _ONE_SIDED)
