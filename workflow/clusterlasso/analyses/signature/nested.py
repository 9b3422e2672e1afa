"""A signature's weights on all samples, and without each fold, by nested cross-validation.

The inner folds of one fold are the others. So two folds share the fit that lacks both.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from clusterlasso.analyses.signature.panels import Pool, candidate_panels, projected
from clusterlasso.numerics.threads import spread
from clusterlasso.progress import progress
from clusterlasso.solver.mixture.fit import working_response
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from clusterlasso.statistics.ridge import ridge_effects

_CANDIDATES, _CANDIDATES_PER_MEMBER = 300, 5  # the most correlated with each of the two targets
_FEWEST_TRAINED = 3
_LEAST_CORRELATION = 0.05  # a panel that predicts nothing keeps small weights
_LARGEST_R2 = 0.999
_TINY = 1e-12


class Learnt(NamedTuple):
    """Of the standardised features, on a response of variance 1, as in `Mixture`."""

    features: np.ndarray
    effects: np.ndarray  # sizes × classes × those
    scores: np.ndarray  # sizes × classes × samples, out of fold


class _Trained(NamedTuple):
    """`features` are those that any of its panels has."""

    features: np.ndarray
    gram: np.ndarray
    panels: np.ndarray
    rows: np.ndarray  # those × the samples that it left out
    y: np.ndarray  # classes × all samples


def learn(
    problem: Problem, contrasts: list[Adjusted], folds: np.ndarray, units: int, sizes: Sequence[int]
) -> Learnt:
    """`contrasts` are the problem's, and `units` is the number of independent samples."""
    parts, every = problem.contrasts(), range(folds.max() + 1)
    left_out = [(), *combinations(every, 1), *combinations(every, 2)]
    left_out = [
        out for out in left_out if _can_train(problem, ~np.isin(folds, out)) or len(out) < 2
    ]
    training = np.array([~np.isin(folds, out) for out in left_out])
    y = np.array(
        [
            [working_response(*pair, rows) for pair in zip(parts, contrasts, strict=True)]
            for rows in training
        ]
    )
    data, references = contrasts[0], _references(contrasts[0], y, training)

    def train(k: int) -> _Trained:
        advance(1)
        return _train(data, y[k], references[k], training[k], sizes)

    with progress("training sets", len(left_out)) as advance:
        fits = dict(zip(left_out, spread(train, range(len(left_out))), strict=True))

    def blended(out: tuple[int, ...]) -> np.ndarray:
        """sizes × features × classes. The candidates count by their likelihoods in inner folds."""
        fit, predicted = fits[out], np.zeros((*fits[out].panels.shape[:2], *y.shape[1:]))
        for fold in (fold for fold in every if fold not in out):
            if inner := fits.get(both := tuple(sorted((*out, fold)))):
                rows = inner.rows[:, folds[np.isin(folds, both)] == fold]
                predicted[..., folds == fold] = inner.panels.swapaxes(-1, -2) @ rows
        likelihoods = -units / 2 * np.log1p(-_LARGEST_R2 * _correlation(predicted, fit.y) ** 2)
        shares = np.exp(likelihoods - likelihoods.max(axis=1, keepdims=True))
        blends = np.einsum("sr,srfc->sfc", shares, fit.panels)
        slopes = _correlation(np.einsum("sr,srci->sci", shares, predicted), fit.y)
        slopes = slopes.clip(_LEAST_CORRELATION) * np.sqrt(
            np.square(fit.y).mean() / np.isin(folds, out, invert=True).mean()
        )
        panels = [projected(fit.gram, *pair) for pair in zip(blends, sizes, strict=True)]
        return np.array(panels) * slopes[:, None, None]

    scores = np.zeros((len(sizes), *y.shape[1:]))
    for fold in every:
        scores[..., folds == fold] = blended((fold,)).swapaxes(1, 2) @ fits[fold,].rows
    features = fits[()].features
    return Learnt(features, blended(()).swapaxes(1, 2) * data.scale[features], scores)


def _can_train(problem: Problem, rows: np.ndarray) -> bool:
    required = problem.family.required_classes(problem.y)
    has_classes = required is None or {*required[required >= 0]} <= {*required[rows]}
    return rows.sum() >= _FEWEST_TRAINED and has_classes


def _references(data: Adjusted, y: np.ndarray, training: np.ndarray) -> np.ndarray:
    """Ridge regression's fitted values, as if all features explained half of the variance."""
    p, rows = data.matrix.p, training.repeat(y.shape[1], axis=0)
    odds = np.full((1, p), 1 / max(int(np.count_nonzero(data.scale)), 1))
    effects = ridge_effects(data, y.reshape(len(rows), -1), rows, odds, None, np.zeros(len(rows)))
    fitted = data.matrix.combine(effects * data.scale, np.arange(p))
    return data.without_covariates(fitted).reshape(y.shape)


def _train(
    data: Adjusted, y: np.ndarray, reference: np.ndarray, training: np.ndarray, sizes: Sequence[int]
) -> _Trained:
    targets, n = np.array([y, reference]), training.sum()
    targets = (targets - targets[..., training].mean(axis=-1, keepdims=True)) * training
    products = data.matrix.products(data.without_covariates(targets.reshape(-1, len(training))))
    strengths = np.square(products * data.scale).reshape(2, len(y), -1).sum(axis=1)
    count = max(_CANDIDATES, _CANDIDATES_PER_MEMBER * max(sizes))
    features = np.unique(np.argsort(-strengths, axis=1, kind="stable")[:, :count])
    features = features[np.sort(np.unique(data.twins[features], return_index=True)[1])]
    rows = data.take(features)
    rows -= rows[:, training].mean(axis=1, keepdims=True)
    trained = rows[:, training]
    gram = trained @ trained.T / n
    panels = candidate_panels(Pool(gram, *(rows @ target.T / n for target in targets)), sizes)
    used = np.flatnonzero(panels.any(axis=(0, 1, 3)) | (np.arange(len(features)) == 0))
    gram, rows = gram[np.ix_(used, used)], rows[used][:, ~training]
    return _Trained(features[used], gram, panels[:, :, used], rows, y)


def _correlation(predicted: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Over the last two axes, and 0 if it is negative. Both are 0 outside the training set."""
    lengths = np.sqrt(np.square(predicted).sum(axis=(-2, -1)) * np.square(y).sum())
    return ((predicted * y).sum(axis=(-2, -1)) / np.maximum(lengths, _TINY)).clip(0)
