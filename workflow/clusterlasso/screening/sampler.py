"""A Gibbs sampler for a regression that is the sum of a few effects, each on one candidate.

All vectors have variance 1. Each of SLOTS effects is absent or falls on one candidate, with a
normal coefficient. The share of slots in use, the coefficients' variance, the noise and the
weight of each resolution are learnt along the way.
"""

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.vectors import add_scaled, dot, highest

SLOTS = 16
CHAINS, SWEEPS, WARM_UP = 32, 80, 12  # many short chains find more modes than one long one
_TYPICAL_EFFECT = 0.15  # the prior guess at the variance that one effect explains
_EFFECT_PRIOR_COUNT = 4.0
_RESOLUTION_PRIOR_COUNT = 2.5


@kernel
def run_chain(
    gram: np.ndarray, correlations: np.ndarray, prior: np.ndarray, samples: int, seed: int
) -> np.ndarray:
    """The variance that each candidate explains, averaged over the posterior.

    `prior` is resolutions × candidates of each. It sums to 1 over all candidates, also those
    that are left out here. `gram`, `correlations` (with the response) and the result follow
    its order.
    """
    np.random.seed(seed)  # numba's own generator for this thread, not NumPy's
    levels, width = prior.shape
    shares, boost = np.empty(levels), np.ones(levels)
    for level in range(levels):
        shares[level] = prior[level].sum() / prior.sum()
    left = correlations.copy()  # each candidate's product with the residual
    weights, explained = np.empty(left.size), np.zeros(left.size)
    chosen, coef = np.full(SLOTS, -1), np.zeros(SLOTS)
    noise, variance, in_use = 1.0, _TYPICAL_EFFECT, 0.5
    for sweep in range(SWEEPS):
        error = noise / samples
        shrinkage = variance / (variance + error)
        stale, total, nothing = True, 0.0, 0.0
        for slot in range(SLOTS):
            if chosen[slot] >= 0:
                add_scaled(left, coef[slot], gram[chosen[slot]])
                stale = True
            if stale:  # empty slots in a row see the same residual
                total, top = _weigh(left, 0.5 * shrinkage / error, prior, boost, weights)
                nothing = np.exp(-top) * (1 - in_use) / in_use / np.sqrt(1 - shrinkage)
            if sweep >= WARM_UP:  # the whole conditional, not just the draw
                factor = shrinkage**2 / (total + nothing)
                for c in range(left.size):
                    explained[c] += factor * weights[c] * left[c] ** 2
            pick = _draw(weights, np.random.random() * (total + nothing), total)
            chosen[slot] = pick
            stale, normal = pick >= 0, np.random.standard_normal()
            if stale:
                coef[slot] = shrinkage * left[pick] + np.sqrt(shrinkage * error) * normal
                add_scaled(left, -coef[slot], gram[pick])

        unexplained, squares, used = 1.0, 0.0, np.zeros(levels)
        for slot in range(SLOTS):
            pick = chosen[slot]
            if pick >= 0:
                unexplained -= coef[slot] * (correlations[pick] + left[pick])
                squares += coef[slot] ** 2
                used[pick // width] += 1
        noise = (1 + samples * max(unexplained, 0.0)) / np.random.chisquare(1 + samples)
        squares += _EFFECT_PRIOR_COUNT * _TYPICAL_EFFECT
        variance = squares / np.random.chisquare(_EFFECT_PRIOR_COUNT + used.sum())
        in_use = min(max(np.random.beta(1 + used.sum(), 1 + SLOTS - used.sum()), 1e-6), 1 - 1e-6)
        for level in range(levels):
            boost[level] = np.random.gamma(_RESOLUTION_PRIOR_COUNT * shares[level] + used[level], 1)
            boost[level] = (boost[level] + 1e-9) / shares[level]
        boost *= 1 / dot(boost, shares)
    return explained / (SWEEPS - WARM_UP)


@inner
def _weigh(
    left: np.ndarray, sharpness: float, prior: np.ndarray, boost: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """weights = prior · boost · exp(sharpness · left² − top). Gives their sum and `top`."""
    for c in range(left.size):
        weights[c] = sharpness * left[c] ** 2
    top, total = weights[highest(weights)], 0.0
    for level in range(len(prior)):
        own, odds, factor = weights[level * prior.shape[1] :], prior[level], boost[level]
        for c in range(odds.size):
            # exp(x) as (1 + u + u²/2)²⁵⁶ with u = x/256, which vectorises.
            u = max(own[c] - top, -80.0) / 256
            value = 1 + u + 0.5 * u * u
            for _ in range(8):
                value *= value
            own[c] = factor * odds[c] * value
            total += own[c]
    return total, top


@inner
def _draw(weights: np.ndarray, point: float, total: float) -> int:
    """The candidate at `point` of the running sum, or -1 past its end."""
    if point >= total:
        return -1
    start = 0
    while start + 64 < weights.size:
        block, run = weights[start : start + 64], 0.0
        for c in range(block.size):
            run += block[c]
        if run > point:
            break
        point, start = point - run, start + 64
    while start + 1 < weights.size and weights[start] <= point:
        point, start = point - weights[start], start + 1
    return start
