"""Each feature's marginal effect: by ordinary regression or, for variants, by the mixed model.

`mixed_model` tests every feature as if the response were a quantity. Here those linear figures are
put on the scale of the response's family, and get their p-values.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp

from clusterlasso.numerics.matrix import batches
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.numerics.tilting import Cumulants
from clusterlasso.progress import progress
from clusterlasso.records.screen import Association
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Contrast, contrasts_of
from clusterlasso.statistics.feature_tests.effects import (
    TINY,
    Effects,
    least_squares,
    on_family_scale,
)
from clusterlasso.statistics.feature_tests.mixed_model import (
    WEAK_STATISTIC,
    Genome,
    MixedModel,
    Solution,
    linear_effects,
    solve_mixed_model,
)
from clusterlasso.statistics.feature_tests.p_values import (
    chi_squared_log_p,
    saddlepoint_log_p,
    t_log_p,
)
from clusterlasso.statistics.groups import group_ratio
from clusterlasso.statistics.multiplicity import inflation, q_values
from clusterlasso.statistics.problem import Problem

# In a matrix on disk, weak features share their chromosome's conversion to the family's scale: the
# median over some of them, about so many in all, and at least so many on each.
_WEAK_FITTED, _FEWEST_WEAK_FITTED = 200, 30
# A p-value may be so many times too small before it is corrected. So the chance skew of an
# ordinary response changes nothing.
_TOLERATED_FACTOR = 1.15
_NEGLIGIBLE_STATISTIC = 1e-9  # added to both sides of a ratio, so that 0 / 0 is 1
_WALD_FACTOR = 1.5


class Tested(NamedTuple):
    """One chromosome's features. Their effects are for a variance of 1."""

    features: np.ndarray
    effect: np.ndarray
    se: np.ndarray
    log_p: np.ndarray
    contrast: np.ndarray


@workers()
def associate(
    problem: Problem, contrasts: Sequence[Contrast], genomes: Sequence[Genome] = ()
) -> Association:
    """Variants come with a genome for each contrast. Groups are a random effect in any case.
    Features that the covariates explain get NaN."""
    plain = (
        Genome.without_kinship(c.data, group_ratio(c.data.y, c.background.groups))
        for c in contrasts
    )
    models, solutions = solve_mixed_models(contrasts, genomes or [*plain])
    tested = chromosome_tests(problem, contrasts, models, solutions, bool(genomes))
    return joined(contrasts, models, tested)


def associate_each(problem: Problem, groups: np.ndarray | None) -> Association:
    """Without kinship."""
    return associate(problem, contrasts_of(problem, groups))


def solve_mixed_models(
    contrasts: Sequence[Contrast], genomes: Sequence[Genome]
) -> tuple[list[MixedModel], Iterator[Sequence[Solution]]]:
    """A model for each contrast, and for each chromosome their solutions."""
    solved = [
        solve_mixed_model(c.data, c.background, g) for c, g in zip(contrasts, genomes, strict=True)
    ]
    return [model for model, _ in solved], zip(*(rest for _, rest in solved), strict=True)


def chromosome_tests(
    problem: Problem,
    contrasts: Sequence[Contrast],
    models: Sequence[MixedModel],
    chromosomes: Iterable[Sequence[Solution]],
    are_variants: bool,
) -> list[Tested]:
    def test(solutions: Sequence[Solution]) -> Tested:
        features, data = solutions[0].features, contrasts[0].data
        figures = [
            linear_effects(contrast.data, contrast.background.groups, model, solution)
            for contrast, model, solution in zip(contrasts, models, solutions, strict=True)
        ]
        linear, freedom = [effects for effects, _ in figures], figures[0][1]
        (effect, se, statistic), strongest = _converted(
            problem, contrasts, features, linear, are_variants
        )
        if problem.family.is_quadratic:
            log_p = t_log_p(statistic, max(freedom - 1, 1))
        else:
            log_p = chi_squared_log_p(statistic, max(len(contrasts) - 1, 1))
        if are_variants and len(contrasts) == 1:
            _allow_for_skew(log_p, data, features, linear[0].statistic, models[0].residual)
            se = se if problem.family.is_quadratic else _agreeing_se(effect, se, log_p)
        advance(len(features))
        return Tested(features, effect, se, log_p, strongest)

    with progress("features tested", None) as advance:
        return [*map(test, chromosomes)]


def joined(
    contrasts: Sequence[Contrast], models: Sequence[MixedModel], chromosomes: Sequence[Tested]
) -> Association:
    features, *figures = map(np.concatenate, zip(*chromosomes, strict=True))
    effect, se, log_p, strongest = (figure[np.argsort(features)] for figure in figures)
    p_value, unit = np.exp(log_p), contrasts[0].data.unit
    return Association(
        effect=effect * unit,
        se=se * unit,
        p_value=p_value,
        q_value=q_values(p_value),
        log10_p=log_p / np.log(10),
        inflation=inflation(p_value),
        mixed=models[0].has_kinship,
        contrast=strongest if len(contrasts) > 1 else np.empty(0),
    )


def _agreeing_se(effect: np.ndarray, se: np.ndarray, log_p: np.ndarray) -> np.ndarray:
    """|effect| / z, so that a meta-analysis finds the same p-value. As z vanishes that ratio has no
    limit, so under 1 it is kept near Wald's `se`."""
    z = -ndtri_exp(log_p - np.log(2))
    implied = np.abs(effect) / np.maximum(z, _NEGLIGIBLE_STATISTIC)
    return np.where(z >= 1, implied, implied.clip(se / _WALD_FACTOR, se * _WALD_FACTOR))


def _allow_for_skew(
    log_p: np.ndarray,
    data: Adjusted,
    features: np.ndarray,
    squared_z: np.ndarray,
    residual: np.ndarray,
) -> None:
    """Raises the p-values that rare cases or outliers among a rare allele's carriers would make too
    small. `squared_z` is the linear statistic, and `residual` stands for the errors."""
    strong = np.flatnonzero(squared_z > WEAK_STATISTIC)
    if not strong.size:
        return
    errors = Cumulants.of(residual / residual.std())

    def correct(places: np.ndarray) -> None:
        rows = data.take(features[places], np.float32)
        actual = saddlepoint_log_p(rows, errors, np.sqrt(squared_z[places]))
        log_p[places] = np.maximum(log_p[places], actual - np.log(_TOLERATED_FACTOR))

    spread(correct, batches(data.matrix, strong, 2))


def _converted(
    problem: Problem,
    contrasts: Sequence[Contrast],
    features: np.ndarray,
    linear: Sequence[Effects],
    firth: bool,
) -> tuple[Effects, np.ndarray]:
    """These features' figures on the family's scale, and the contrast that each effect is for,
    which is that of its largest statistic. `linear` has the figures of each contrast."""
    matrix, converted = problem.matrix, Effects.untested(len(features))
    statistics = np.nan_to_num([effects.statistic for effects in linear])
    strongest = statistics.argmax(axis=0)
    shares = np.array([contrast.share for contrast in contrasts])
    fits_all = matrix.in_memory or problem.family.is_quadratic
    weak_count = max(_WEAK_FITTED * len(features) // matrix.p, _FEWEST_WEAK_FITTED)

    def convert(k: int, places: np.ndarray) -> None:
        data = contrasts[k].data
        rows = np.empty(0) if data.family.is_quadratic else data.take(features[places])[:, None]
        one_in_each_model = Effects(*(figure[places, None] for figure in linear[k]))
        converted.put(places, on_family_scale(data, rows, one_in_each_model, firth))
        if len(contrasts) > 1:
            converted.statistic[places] = _multinomial_statistic(
                problem, contrasts, rows, statistics[:, places]
            )

    for k, effects in enumerate(linear):
        tested = np.flatnonzero((strongest == k) & ~np.isnan(effects.statistic))
        weak = tested[:0] if fits_all else tested[effects.statistic[tested] < WEAK_STATISTIC]
        weak_fitted = weak[:: max(len(weak) // weak_count, 1)]
        fitted = np.setdiff1d(tested, np.setdiff1d(weak, weak_fitted))
        spread(partial(convert, k), batches(matrix, fitted, 2))
        if len(weak_fitted) < len(weak):
            pooled = effects._replace(statistic=shares @ statistics)
            for before, after in zip(pooled, converted, strict=True):
                ratio = np.nanmedian(after[weak_fitted] / (before[weak_fitted] + TINY))
                after[weak] = before[weak] * ratio
    return converted, strongest


def _multinomial_statistic(
    problem: Problem, contrasts: Sequence[Contrast], rows: np.ndarray, linear: np.ndarray
) -> np.ndarray:
    """The likelihood-ratio statistic of all classes, times what the background does to the
    linear statistics: Σ share · `linear` over Σ share · those of ordinary least squares."""
    data = contrasts[0].data
    freedom = data.matrix.n - len(data.basis)
    shares = np.array([contrast.share for contrast in contrasts])
    ols = [least_squares(rows, c.data.y, freedom).statistic[:, 0] for c in contrasts]
    ratio = (shares @ linear + _NEGLIGIBLE_STATISTIC) / (shares @ ols + _NEGLIGIBLE_STATISTIC)
    multinomial = Effects(*problem.family.regress(problem.y, data.terms, rows))
    return multinomial.statistic[:, 0] * ratio
