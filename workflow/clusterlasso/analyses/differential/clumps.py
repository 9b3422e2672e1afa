"""Clear clumps of samples that neither the covariates nor the response explain: hidden batches.

On the top principal components, each clump is a normal distribution with a mean of its own and a
shared covariance, after a shared effect of the response. Clumps are split one at a time, and each
split is refined by classification EM (Celeux and Govaert 1992).
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import entr

from clusterlasso.design.layout import within_shares
from clusterlasso.numerics.partition import renumber
from clusterlasso.statistics.components import component_axes
from clusterlasso.statistics.linear_model import LinearModel

_MOST_CLUMPS, _MOST_COMPONENTS, _SAMPLES_PER_COMPONENT = 8, 8, 6
_FEWEST_SAMPLES, _FEWEST_FEATURES = 8, 50
_SMALLEST, _SMALLEST_SHARE = 3, 0.04  # fewer samples are outliers
_APART = 4.0  # standard deviations between any two clumps, at which 2% are nearer to the other
_AS_CLEAR = 0.6  # of the clearest split's separation; less is mostly one clump's wider spread
_RESPONSE_LEFT = 0.15  # clumps that leave less of its variance are its classes over again
_LEAST_VARIANCE = 0.02  # the share of the features' variance that the clumps must explain
_DECISIVE = 3.0  # the log likelihood ratio to reach, beyond the penalty for the clumps' means
_MOST_PASSES = 20


class _Split(NamedTuple):
    labels: np.ndarray
    gain: float  # in the penalised log likelihood of the samples together with their labels
    separation: float  # between the nearest two clumps; 0 unless they are clear otherwise


def could_be_clumps(groups: np.ndarray) -> bool:
    return bool(groups.size and np.median(np.bincount(groups)[groups]) > _SMALLEST)


def find_clumps(model: LinearModel, values: np.ndarray) -> np.ndarray | None:
    """A number from 0 for each row of `values` (units × features), the largest clump's first."""
    df = model.free_samples - model.terms.shape[1]
    if df < _FEWEST_SAMPLES or values.shape[1] < _FEWEST_FEATURES:
        return None
    null = model.without_response
    residuals = null.fit(values).residuals
    residuals /= np.maximum(np.linalg.norm(residuals, axis=0), 1e-9)
    count = min(df // _SAMPLES_PER_COMPONENT + 1, _MOST_COMPONENTS)
    lengths, axes = component_axes(residuals, count)
    scores = (axes * lengths)[:, lengths > 1e-6 * lengths[0]]
    terms = null.fit(model.terms).residuals
    labels, splits = np.zeros(len(values), int), []
    for _ in range(min(_MOST_CLUMPS, df // _SMALLEST) - 1):
        tried = [_refine(start, scores, terms, df) for start in _halvings(labels, scores, terms)]
        if not (found := [split for split in tried if split]):
            break
        labels = max(found, key=lambda split: split.gain).labels
        splits += [
            split for split in found if split.separation >= _APART and split.gain > _DECISIVE
        ]
    distinct = {renumber(split.labels).tobytes(): split for split in splits}.values()
    splits = [split for split in distinct if _is_shared(model, split.labels, residuals)]
    if not splits:
        return None
    clearest = max(split.separation for split in splits)
    splits = [split for split in splits if split.separation >= _AS_CLEAR * clearest]
    labels = renumber(max(splits, key=lambda split: split.gain).labels)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def _is_shared(model: LinearModel, labels: np.ndarray, values: np.ndarray) -> bool:
    """Whether the clumps' means differ in many features, by more than their members' noise gives.

    The top components can also be single noisy samples, which have nothing in common.
    """
    marks = np.eye(labels.max() + 1)[labels]
    with_clumps = LinearModel.of(model.blocks, np.hstack([model.covariates, marks]), model.terms)
    before, after = (
        np.square(fit.fit(values).residuals).sum(axis=1) for fit in (model, with_clumps)
    )
    noise = after / np.maximum(1 - with_clumps.leverages(), 1e-6)
    by_noise = (with_clumps.leverages() - model.leverages()) @ noise
    explained = before.sum() - after.sum()
    return bool(explained - by_noise >= max(by_noise, _LEAST_VARIANCE * before.sum()))


def _halvings(labels: np.ndarray, scores: np.ndarray, terms: np.ndarray) -> list[np.ndarray]:
    """Each clump cut at its mean along each of its first axes, before and after the response."""
    starts = []
    for points in (scores, scores - terms @ np.linalg.lstsq(terms, scores)[0]):
        for clump in range(labels.max() + 1):
            members = np.flatnonzero(labels == clump)
            centred = points[members] - points[members].mean(axis=0)
            for axis in np.linalg.svd(centred, full_matrices=False)[0].T[:3]:
                starts.append(labels.copy())
                starts[-1][members[axis > 0]] = labels.max() + 1
    return starts


def _refine(labels: np.ndarray, scores: np.ndarray, terms: np.ndarray, df: int) -> _Split | None:
    (n, dimensions), count = scores.shape, labels.max() + 1
    if count < 2 or df - count < dimensions:
        return None
    for _ in range(_MOST_PASSES):
        sizes = np.bincount(labels, minlength=count)
        if not sizes.all():
            return None
        design = np.hstack([np.eye(count)[labels], terms])
        coefficients = np.linalg.lstsq(design, scores)[0]
        within = _scatter(scores - design @ coefficients)
        whitening = np.linalg.inv(np.linalg.cholesky(within / (df - count + 1))).T
        centres = coefficients[:count] @ whitening
        points = (scores - terms @ coefficients[count:]) @ whitening
        log_densities = points @ centres.T - (centres**2).sum(axis=1) / 2 + np.log(sizes)
        before, labels = labels, log_densities.argmax(axis=1)
        if np.array_equal(before, labels):
            break
    total = _scatter(scores - terms @ np.linalg.lstsq(terms, scores)[0])
    gain = (df - count) / 2 * (np.linalg.slogdet(total)[1] - np.linalg.slogdet(within)[1])
    gain -= n * entr(sizes / n).sum() + (count - 1) * dimensions / 2 * np.log(n)
    is_clear = (
        sizes.min() >= max(_SMALLEST, _SMALLEST_SHARE * n)
        and within_shares(before, terms).max() >= _RESPONSE_LEFT
    )
    return _Split(before, float(gain), float(pdist(centres).min() * is_clear))


def _scatter(residuals: np.ndarray) -> np.ndarray:
    return residuals.T @ residuals + 1e-12 * np.eye(residuals.shape[1])
