"""The whole-genome model of one response: on all samples, and without each fold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clusterlasso.limits import CACHED_CELLS
from clusterlasso.numerics.lanes import LANES
from clusterlasso.numerics.matrix import batches
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.numerics.views import standardised
from clusterlasso.progress import progress
from clusterlasso.records.screen import Heritability, Mixture
from clusterlasso.solver.mixture.effects import Blocks
from clusterlasso.solver.mixture.sampler import Chains, Means
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.groups import group_ratio, membership
from clusterlasso.statistics.problem import Problem
from clusterlasso.statistics.ridge import ridge_effects

WHOLE_CHAINS = 4  # on all samples. Each fold has one
# A chain passes over so many cells, within these numbers of sweeps. Large data need the fewest,
# since their posterior is narrow and each sweep visits a block several times.
_CELLS_SWEPT, _FEWEST_SWEEPS, _MOST_SWEEPS = 2.5e9, 40, 500
_NEARLY_ALL = 0.85  # of the samples: a fold's chain with as many also counts for the heritability
_COVERAGE = 0.95
_LEVELS = np.linspace(
    0, 1, 1001
)  # of the quantiles by which the classes' heritabilities are pooled
_LEAST_SD = 1e-6  # of a standardised covariate's means in the groups


class _Fitted(NamedTuple):
    """Of one contrast. Effects are of the standardised features, on a response of variance 1."""

    effects: np.ndarray
    sparse_effects: np.ndarray
    scores: np.ndarray
    dense_odds: float
    ratio: float
    noise: float
    heritability: np.ndarray


@workers()
def fit_mixture(
    problem: Problem, folds: np.ndarray, groups: np.ndarray | None, seed: int | None
) -> Mixture:
    """`folds` and `groups` count from 0. Several classes are fitted each against the rest."""
    parts = problem.contrasts()
    seeds = np.random.SeedSequence(seed).spawn(len(parts))
    fits = [_fit_contrast(part, folds, groups, s) for part, s in zip(parts, seeds, strict=True)]
    variances = [part.y.var() for part in parts] if len(parts) > 1 else None
    # Quantiles add as if the classes' errors were one, since they share their samples.
    quantiles = [np.quantile(fit.heritability, _LEVELS) for fit in fits]
    return Mixture(
        effects=np.array([fit.effects for fit in fits]),
        sparse_effects=np.array([fit.sparse_effects for fit in fits]),
        scores=np.array([fit.scores for fit in fits]),
        dense_odds=np.array([fit.dense_odds for fit in fits]),
        ratio=np.array([fit.ratio for fit in fits]),
        noise=np.array([fit.noise for fit in fits]),
        heritability=_summary(np.average(quantiles, axis=0, weights=variances)),
    )


def _fit_contrast(
    problem: Problem, folds: np.ndarray, groups: np.ndarray | None, seed: np.random.SeedSequence
) -> _Fitted:
    data, (n, p) = Adjusted.of(problem), (problem.matrix.n, problem.matrix.p)
    left_out = np.append(np.full(WHOLE_CHAINS, -1), np.arange(folds.max() + 1))
    training = folds != left_out[:, None]
    y = np.array([working_response(problem, data, rows) for rows in training])
    ratio = 0.0 if groups is None else group_ratio(data.y, groups)
    sampled, to_standardised = data, data.scale
    if groups is not None and ratio == np.inf:
        sampled, y, training = _one_for_each_group(problem, data, groups, y, training)
        to_standardised = sampled.scale if sampled is data else sampled.unit
    groups = groups if 0 < ratio < np.inf else None
    if not (sampled.scale.any() and sampled.y.any()):
        return _Fitted(np.zeros(p), np.zeros(p), np.zeros(n), 0.0, ratio, 1.0, np.zeros(1))

    means = _sample(sampled, y, training, groups, seed)
    nearly_all = training.sum(axis=1) >= _NEARLY_ALL * training[0].sum()
    # From here on the chains on all samples are one fit, which is the first.
    sparse, odds, ratios, noise = (
        np.concatenate([[values[:WHOLE_CHAINS].mean(axis=0)], values[WHOLE_CHAINS:]])
        for values in (means.sparse_effects, means.dense_odds, means.ratio, means.noise)
    )
    y, training, everything = y[WHOLE_CHAINS - 1 :], training[WHOLE_CHAINS - 1 :], np.arange(p)
    rest = y - sampled.matrix.combine(sparse * sampled.scale, everything)
    effects = (
        sparse + ridge_effects(sampled, rest, training, odds, groups, ratios)
    ) * to_standardised
    held_out = data.without_covariates(data.matrix.combine(effects[1:], everything))
    return _Fitted(
        effects=effects[0],
        sparse_effects=sparse[0] * to_standardised,
        scores=held_out[folds, np.arange(n)],
        dense_odds=float(odds[0] @ np.square(to_standardised)),
        ratio=ratio if groups is None else float(ratios[0]),
        noise=float(noise[0]),
        heritability=means.heritability[nearly_all].ravel(),
    )


def working_response(problem: Problem, data: Adjusted, training: np.ndarray) -> np.ndarray:
    """What the covariates leave of the training samples' response, on the scale of `data.y`."""
    if training.all() or not data.y.any():
        return data.y
    terms = problem.unpenalised_basis(training)[0][:, training]
    y = np.zeros(len(training))
    y[training] = problem.family.null_residual(problem.y[training], terms) / data.residual_sd
    return y


def _one_for_each_group(
    problem: Problem, data: Adjusted, groups: np.ndarray, y: np.ndarray, training: np.ndarray
) -> tuple[Adjusted, np.ndarray, np.ndarray]:
    """For a response that is constant within groups, where differences between a group's members
    would say that no feature has an effect. Each group is its mean or, if there are too many means
    to hold, its first sample."""
    members, matrix = membership(groups), data.matrix
    if members.shape[1] * matrix.p > CACHED_CELLS:
        is_first = np.isin(np.arange(matrix.n), np.unique(groups, return_index=True)[1])
        return data, y, training & is_first
    to_means = members / members.sum(axis=0)
    means = [matrix.take(batch) @ to_means for batch in batches(matrix, np.arange(matrix.p))]
    of_groups = replace(
        problem,
        matrix=standardised(np.vstack(means).T),
        y=data.y @ to_means,
        family=FAMILIES["gaussian"],
        covariates=_varying(data.basis[1:] @ to_means).T,
    )
    return Adjusted.of(of_groups), y @ to_means, ~training @ to_means == 0


def _varying(rows: np.ndarray) -> np.ndarray:
    """Those that are more than rounding, as the means of a covariate that is balanced in groups."""
    return rows[rows.std(axis=1) > _LEAST_SD]


def _sample(
    data: Adjusted,
    y: np.ndarray,
    training: np.ndarray,
    groups: np.ndarray | None,
    seed: np.random.SeedSequence,
) -> Means:
    blocks = Blocks(data)
    cells = data.matrix.n * data.matrix.p
    sweeps = int(np.clip(_CELLS_SWEPT // cells, _FEWEST_SWEEPS, _MOST_SWEEPS))
    pieces = [slice(start, start + LANES) for start in range(0, len(y), LANES)]
    generators = [*map(np.random.default_rng, seed.spawn(len(pieces)))]

    def run(k: int) -> Means:
        chains = Chains(blocks, y[pieces[k]], training[pieces[k]], groups, generators[k])
        return chains.run(sweeps, advance)

    with progress("sweeps", sweeps * len(pieces)) as advance:
        results = spread(run, range(len(pieces)))
    return Means(*map(np.concatenate, zip(*results, strict=True)))


def _summary(quantiles: np.ndarray) -> Heritability:
    """The median, and the central interval or, where that is the shorter, the one from 0."""
    tail = (1 - _COVERAGE) / 2
    low, median, from_zero, high = np.quantile(quantiles, [tail, 0.5, _COVERAGE, 1 - tail]).tolist()
    return Heritability(median, *((0.0, from_zero) if from_zero < high - low else (low, high)))
