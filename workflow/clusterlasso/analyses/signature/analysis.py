"""A signature with its stand-ins, and its performance at several sizes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from clusterlasso.analyses.signature.declaration import SIGNATURE
from clusterlasso.analyses.signature.nested import learn
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Sites
from clusterlasso.records.performance import Measured
from clusterlasso.records.screen import Signature
from clusterlasso.solver.fitting import as_record
from clusterlasso.solver.mixture.calibration import validate_scores
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.performance import METRICS, performance
from clusterlasso.statistics.problem import Problem

_MOST_FOLDS = 10  # every pair of them takes a fit
_SHOWN_SIZES, _LARGEST_SHOWN = (1, 2, 3, 5, 10, 20, 50, 100, 200), 3  # times the size asked for
_STAND_INS, _LEAST_STAND_IN = 5, 0.3  # for each of the panel; and their correlation with it


def shown_sizes(size: int) -> list[int]:
    return [k for k in _SHOWN_SIZES if k <= _LARGEST_SHOWN * size]


@workers()
def fit_signature(
    problem: Problem,
    folds: np.ndarray,
    groups: np.ndarray | None,
    size: int,
    other_sizes: Sequence[int] = (),
    sites: Sites | None = None,
) -> Signature:
    folds, family = folds % _MOST_FOLDS, problem.family.name
    sizes = sorted({size, *(k for k in other_sizes if k <= problem.matrix.p)})
    contrasts = [Adjusted.of(part) for part in problem.contrasts()]
    units = len(folds if groups is None else np.unique(groups))
    learnt = learn(problem, contrasts, folds, units, sizes)
    fits = {
        k: _calibrated(problem, learnt.features, effects, scores, folds)
        for k, effects, scores in zip(sizes, learnt.effects, learnt.scores, strict=True)
    }
    y, metric = problem.y + problem.offset, METRICS[family]
    by_size = [
        Measured(
            SIGNATURE.name, k, metric, *performance(family, y, fit.predictions[0], folds, groups)
        )
        for k, fit in fits.items()
    ]
    signature = structs.replace(fits[size], size=size, by_size=by_size)
    _add_stand_ins(signature, contrasts[0], sites)
    return signature


def _calibrated(
    problem: Problem,
    features: np.ndarray,
    effects: np.ndarray,
    scores: np.ndarray,
    folds: np.ndarray,
) -> Signature:
    """From the `effects` of these features and the out-of-fold `scores`, as in `Mixture`."""
    order, matrix = np.argsort(-np.square(effects).sum(axis=0), kind="stable"), problem.matrix
    features, effects = features[order], effects[:, order]
    sds = 1 / np.where(matrix.inverse_scale[features] > 0, matrix.inverse_scale[features], np.inf)
    values = matrix.take(features).T * sds + matrix.mean[features]
    result = validate_scores(replace(problem, matrix=standardised(values)), effects, scores, folds)
    fit = as_record(result, SIGNATURE.name, SIGNATURE.name, None)
    return Signature(**structs.asdict(fit) | {"features": features[fit.features]})


def _add_stand_ins(signature: Signature, data: Adjusted, sites: Sites | None) -> None:
    """The features that correlate most with each, after the covariates. A variant's are those of
    its chromosome."""
    signature.stand_ins, signature.correlations, panel = [], [], signature.features
    products = (
        data.matrix.products(data.take(panel)) if panel.size else np.empty((0, data.matrix.p))
    )
    for feature, row in zip(panel, products * data.scale / data.matrix.n, strict=True):
        closeness = np.abs(row) * (sites[0] == sites[0][feature] if sites else 1)
        closeness[panel] = 0
        nearest = np.argsort(-closeness, kind="stable")[:_STAND_INS]
        nearest = nearest[closeness[nearest] >= _LEAST_STAND_IN]
        signature.stand_ins.append(nearest.tolist())
        signature.correlations.append(row[nearest].clip(-1, 1).round(4).tolist())
