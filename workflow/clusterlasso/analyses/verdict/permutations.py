"""Is any feature associated with the response? A permutation test of all of them at once."""

from dataclasses import replace

import numpy as np

from clusterlasso.design.dependence import exchangeable_groups
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Design
from clusterlasso.records.screen import Permutations
from clusterlasso.statistics.background import Background, Contrast, contrasts_of
from clusterlasso.statistics.feature_tests.mixed_model import Chromosome, Genome
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.groups import group_ratio
from clusterlasso.statistics.multiplicity import deflated, least_q
from clusterlasso.statistics.problem import Problem

PERMUTATIONS = 999

# They end once so many draws rank as high as the response does (Besag and Clifford 1991). All
# draws would then give a p-value over 0.05 too, so no test at that level or below is changed.
_ENOUGH_AS_HIGH = 51
# On a large matrix they also end if, after enough draws for a p-value under 0.01, the largest r²
# is so many times that of any draw.
_ENOUGH_DRAWS, _FAR_AHEAD = 256, 1.5

_BATCH_CELLS, _CELLS_PER_SAMPLE = 64_000_000, 8
_LEAST_BATCH, _MOST_BATCH = 8, 256
_TIE_TOLERANCE = 1e-5  # lets ties count despite rounding
_KINSHIP_ODDS = np.geomspace(0.01, 100, 41)  # tried for γ, ten to a decade
_TINY = 1e-300  # keeps a divisor from being 0


def permute(
    problem: Problem, design: Design, kinship_root: np.ndarray | None, seed: int
) -> Permutations:
    """`kinship_root` is given for genotypes of relatives whom no permutation can keep together."""
    contrasts, rng = (
        contrasts_of(problem, design.grouping, kinship_root),
        np.random.default_rng(seed),
    )
    residuals = np.array([contrast.data.y for contrast in contrasts])
    correlations = np.array([contrast.data.correlation for contrast in contrasts])
    basis, groups = contrasts[0].data.basis, exchangeable_groups(design)
    return Permutations(
        p_value=permutation_p_value(problem.matrix, residuals, basis, groups, rng),
        beyond_kinship=1.0 if kinship_root is None else _beyond_kinship(problem, contrasts),
        correlation=correlations[np.abs(correlations).argmax(axis=0), np.arange(problem.matrix.p)],
        generator=dict(rng.bit_generator.state),
    )


def _beyond_kinship(problem: Problem, contrasts: list[Contrast]) -> float:
    """Simes's p-value of all variants, each tested with the kinship of all as a random effect, as
    in EMMAX. Genomic control takes what that leaves of a family's shared environment."""
    fitted, genomes = [], []
    for contrast in contrasts:
        data, groups = contrast.data, contrast.background.groups
        ratio = group_ratio(data.y, groups)
        background = Background.of_ratios(data, groups, contrast.background.kinship_root, [ratio])
        (spectrum,) = background.spectra
        excess = np.outer(_KINSHIP_ODDS, spectrum.eigenvalues)
        odds = _KINSHIP_ODDS[spectrum.log_likelihood(data.y, excess).argmax()]
        everything = Chromosome(np.arange(data.matrix.p), data.y, float(odds), is_left_out=False)
        fitted.append(replace(contrast, background=background))
        genomes.append(Genome([everything], data.y, ratio, 1.0))
    return least_q(deflated(associate(problem, fitted, genomes).p_value))


def permutation_p_value(
    matrix: Standardised,
    residual: np.ndarray,
    basis: np.ndarray,
    groups: np.ndarray | None,
    rng: np.random.Generator,
) -> float:
    """A permutation test of the strongest correlation and of the sum of all squared ones.

    `residual` is what the covariates, whose orthonormal rows are `basis`, leave of the response,
    or of each class in its rows. It is permuted and the covariates are taken out again, as by
    Freedman and Lane (1983).
    Samples of a group are not exchangeable, so with `groups` whole groups change sign instead.
    """
    residuals = np.atleast_2d(residual)
    statistics = np.empty((PERMUTATIONS + 1, 2))  # each draw's largest and summed square
    rows_that_fit = _BATCH_CELLS // max(matrix.p, _CELLS_PER_SAMPLE * matrix.n)
    batch = max(min(rows_that_fit, _MOST_BATCH) // len(residuals), _LEAST_BATCH)
    with progress("permutations", len(statistics)) as advance:
        for start in range(0, len(statistics), batch):
            count = min(batch, len(statistics) - start)
            draws = np.tile(residuals, (count, 1, 1))
            for draw in draws if start else draws[1:]:  # the first is the response as observed
                if groups is None:
                    draw[:] = draw[:, rng.permutation(matrix.n)]
                else:
                    draw *= rng.choice([-1.0, 1.0], groups.max() + 1)[groups]
            draws = draws.reshape(-1, matrix.n)
            draws -= draws @ basis.T @ basis / matrix.n
            draws /= np.maximum(np.linalg.norm(draws, axis=1, keepdims=True), _TINY)
            squares = matrix.products(draws)
            np.square(squares, out=squares)
            if len(residuals) > 1:
                squares = squares.reshape(count, len(residuals), -1).sum(axis=1)
            statistics[start : start + count, 0] = squares.max(axis=1)
            statistics[start : start + count, 1] = squares.sum(axis=1)
            advance(count)
            so_far = statistics[: start + count]
            as_high = _count_as_high(so_far)
            if as_high >= _ENOUGH_AS_HIGH or (not matrix.in_memory and _is_far_ahead(so_far[:, 0])):
                break
    return as_high / len(so_far)


def _is_far_ahead(largest: np.ndarray) -> bool:
    return len(largest) >= _ENOUGH_DRAWS and largest[0] > _FAR_AHEAD * largest[1:].max()


def _count_as_high(statistics: np.ndarray) -> int:
    """Tippett's combination: a draw ranks as its more extreme statistic does. This counts the draws
    that rank at least as high as the first, which is the observed one."""
    is_as_large = statistics[None] >= statistics[:, None] * (1 - _TIE_TOLERANCE)
    ranks = is_as_large.sum(axis=1).min(axis=1)
    return int(np.count_nonzero(ranks <= ranks[0]))
