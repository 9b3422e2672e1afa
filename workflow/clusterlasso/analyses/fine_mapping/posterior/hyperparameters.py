"""The Gibbs steps for all but the effects. Symbols and numbers are those of docs/model.md."""

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.priors import (
    NOISE_PRIOR_FREEDOM,
    NOISE_PRIOR_SQUARES,
    VARIANCE_TILT,
)
from clusterlasso.analyses.fine_mapping.posterior.state import Evidence, Slots
from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import dot

_FEWEST_POINTS_TRIED = 4  # on average, so that the background moves however many effects there are


@inner
def draw_background_and_noise(
    evidence: Evidence, nonzero: np.ndarray, coef: np.ndarray, current: int, budget: int
) -> tuple[int, float]:
    """h and then σ², by (10). β is `coef` at the candidates `nonzero`.

    A point costs the square of their number. Beyond `budget`, the draw is among the current point
    and a random subset of the others. That is exact, since any of them is as likely to offer it.
    """
    points, freedom = len(evidence.grams), evidence.freedom + NOISE_PRIOR_FREEDOM
    share_tried = max(budget / (nonzero.size**2 + 1), _FEWEST_POINTS_TRIED / points)
    chosen, chosen_squares, best = 0, 0.0, -np.inf
    for point in range(points):
        if point != current and np.random.random() > share_tried:
            continue
        mean_square = _residual_mean_square(evidence, point, nonzero, coef)
        squares = NOISE_PRIOR_SQUARES + evidence.freedom * mean_square
        perturbed = evidence.log_weights[point] - 0.5 * freedom * np.log(squares) + _gumbel()
        if perturbed > best:
            chosen, chosen_squares, best = point, squares, perturbed
    return chosen, chosen_squares / np.random.chisquare(freedom)


@inner
def _residual_mean_square(
    evidence: Evidence, point: int, nonzero: np.ndarray, coef: np.ndarray
) -> float:
    """⟨y − Xβ, y − Xβ⟩ = ⟨y, y⟩ − 2 βᵀg + βᵀGβ."""
    gram, total = evidence.grams[point], evidence.squares[point]
    for a in range(nonzero.size):
        fitted = gram[nonzero[a], nonzero[a]] * coef[a]
        for b in range(a):
            fitted += 2 * gram[nonzero[a], nonzero[b]] * coef[b]
        total += coef[a] * (fitted - 2 * evidence.products[point, nonzero[a]])
    return max(total, 0.0)  # G is rounded to float32


@inner
def draw_effect_variance(slots: Slots, grid: np.ndarray) -> float:
    """τ², by (11)."""
    occupied, squares = np.count_nonzero(slots.size), dot(slots.effect, slots.effect)
    chosen, best = 0.0, -np.inf
    for variance in grid:
        log_weight = (VARIANCE_TILT - 0.5 * occupied) * np.log(variance) - 0.5 * squares / variance
        perturbed = log_weight + _gumbel()
        if perturbed > best:
            chosen, best = variance, perturbed
    return chosen


@inner
def _gumbel() -> float:
    """The largest of log weights plus these is a draw by weight."""
    return -np.log(-np.log(np.random.random()))
