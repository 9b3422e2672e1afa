"""Samples that look like another class than theirs, or like copies of each other."""

from itertools import combinations

import numpy as np
from scipy.special import chdtri

from clusterlasso.design.layout import marks_of
from clusterlasso.design.misfit import genes_that_need
from clusterlasso.design.normalised import Normalised, fewer
from clusterlasso.design.relatives import FEWEST_SAMPLES
from clusterlasso.errors import examples
from clusterlasso.notes import Notes

_FEWEST_FEATURES = 50  # to judge a sample by
_APART = 5.0  # standard deviations between the classes' other samples, for one to be out of place
_MOST_SWAPPED = 1 / 3  # of a class
_FEWEST_HITS = 10  # genes that tell the classes apart once the labels are mended
# A pair's distance as a share of the others' from their nearest: for a copy, and for two runs of
# one library. Those must also have little more than this multiple of the variance of counting.
_COPIED, _CLOSER, _POISSON = 0.25, 0.8, 1.15


def name_mislabelled(normalised: Normalised, samples: np.ndarray, notes: Notes) -> None:
    """`samples` are the names of the response's."""
    response, layout = normalised.response, normalised.layout
    values = normalised.pilot[:, ~np.isnan(normalised.pilot).any(axis=0)]
    if values.shape[1] < _FEWEST_FEATURES:
        return
    names = samples[layout.first_samples]
    classes = layout.classes(response)
    if len(samples) < FEWEST_SAMPLES:  # among more, the search for relatives finds them
        _name_copies(normalised, values, names, notes)
    if not classes.any():
        return
    model, values = layout.model, fewer(values)
    fit = model.fit(values)
    adjusted = fit.residuals + model.terms @ fit.coefficients[model.covariates.shape[1] :]
    found = {}
    for pair in combinations(range(classes.max() + 1), 2):
        rows = np.flatnonzero(np.isin(classes, pair))
        for i in rows[_swapped(adjusted[rows], classes[rows] == pair[1])]:
            found[i] = sum(pair) - classes[i]
    if found:
        likeness = [
            f"{names[i]!r} is labelled {response.classes[classes[i]]!r} but looks like "
            f"{response.classes[other]!r}"
            for i, other in sorted(found.items())
        ]
        notes.warn(
            f"Labels may be swapped: {'; '.join(likeness[:10])}. The other samples of those "
            "classes lie clearly apart. Check the records, since a swap hides effects. Do not "
            "relabel on this evidence alone: a batch can look the same."
        )


def _swapped(values: np.ndarray, is_second: np.ndarray) -> np.ndarray:
    """Whether each lies amid the other class, while the rest are clearly apart."""
    none, signs = np.zeros(len(values), bool), np.where(is_second, 1, -1)
    if (sizes := np.bincount(is_second)).min() < 3:
        return none
    values = values - values.mean(axis=0)
    is_odd = signs * _held_out_scores(values, is_second, ~none) < 0
    if not is_odd.any() or (np.bincount(is_second, is_odd) > _MOST_SWAPPED * sizes).any():
        return none
    scores = _held_out_scores(values, is_second, ~is_odd)
    sides = [scores[~is_odd & (is_second == side)] for side in (False, True)]
    means = np.array([side.mean() for side in sides])
    spread = max(side.std(ddof=1) for side in sides)  # a class of patients may have non-responders
    gap = means[1] - means[0]
    is_odd &= signs * (scores - means.mean()) < -gap / 4
    if gap < _APART * spread or not is_odd.any():
        return none
    mended = marks_of((is_second ^ is_odd).astype(int))
    hits = genes_that_need(none.astype(int), mended[:, :0], mended, values)
    return is_odd & (hits >= _FEWEST_HITS)


def _held_out_scores(
    values: np.ndarray, is_second: np.ndarray, is_trusted: np.ndarray
) -> np.ndarray:
    """Each sample's place from −½ to ½ between the centroids of the other trusted ones. Genes count
    by the cube of their moderated t, so that the many without a difference do not drown the few."""
    centroids, squares = [], np.zeros_like(values)
    for side in (False, True):
        is_in = (is_trusted & (is_second == side))[:, None]
        inside, counts = values * is_in, is_in.sum() - is_in
        centroids.append((inside.sum(axis=0) - inside) / counts)
        squares += np.square(inside).sum(axis=0) - np.square(inside) - counts * centroids[-1] ** 2
    squares += np.median(squares) + 1e-12
    differences, centred = centroids[1] - centroids[0], values - sum(centroids) / 2
    weights = differences * np.square(differences / squares)
    return np.einsum("ig,ig->i", centred, weights) / (
        np.einsum("ig,ig->i", differences, weights) + 1e-300
    )


def _name_copies(
    normalised: Normalised, values: np.ndarray, names: np.ndarray, notes: Notes
) -> None:
    """By the abundant genes, whose `values` are units × the pilot's."""
    abundant = values[:, values.mean(axis=0) >= np.median(values.mean(axis=0))]
    a, b = np.triu_indices(len(values), 1)
    distances = np.median(np.abs(abundant[a] - abundant[b]), axis=1)
    nearest = [distances[(a == i) | (b == i)].min() for i in range(len(values))]
    shares = distances / max(np.median(np.sort(nearest)[len(values) // 2 :]), 1e-300)
    is_copy = shares < _COPIED
    if normalised.has_counts and len(normalised.library_sizes) == len(values):
        # By the delta method, the log2 of a Poisson count c has the variance 1 / (c ln²2).
        variances = 1e6 / (2**abundant * normalised.library_sizes[:, None]) / np.log(2) ** 2
        squares = np.square(abundant[a] - abundant[b]) / (variances[a] + variances[b])
        is_copy |= (np.median(squares, axis=1) < _POISSON * chdtri(1, 0.5)) & (shares < _CLOSER)
    if is_copy.any():
        pairs = [f"{names[i]} and {names[j]}" for i, j in zip(a[is_copy], b[is_copy], strict=True)]
        notes.warn(
            f"Far more alike than other replicates: {examples(pairs)}. If they are copies, or runs "
            "of one sample, the tests are too confident. Remove one, or name their source in a "
            "column and set 'cv.group_by' to it."
        )
