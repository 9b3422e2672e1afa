"""The Gibbs step for the effects, in blocks of neighbouring features and in several chains at once.

Symbols and numbers are those of docs/mixture.md. The samples enter a block's step only through two
matrix products: one for its scores Xᵀr, and one that takes its changes out of the residuals r.
In between, the block's Gram matrix keeps the scores current.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.lanes import LANES, empty_lanes, from_lanes, to_lanes
from clusterlasso.numerics.threads import spread
from clusterlasso.numerics.vectors import add_scaled
from clusterlasso.statistics.adjusted import Adjusted

DENSE = 0  # the component that most features are in. The sparse ones follow it

_WIDTH = 128  # features of a block. A draw costs in proportion to it, and a block has a fixed cost
_SAMPLES_PER_VISIT, _MOST_VISITS = 2500, 4  # with more samples, drawing a block again is cheap
_ORDINARY_Z2 = 5.0  # that most scores stay under


class Conditional(NamedTuple):
    """The terms of (5) and (6), as chains × components, in float32."""

    log_weight: np.ndarray  # log (π_k √(1 − w_k))
    exponent_scale: np.ndarray  # w_k / 2nσ²
    mean_scale: np.ndarray  # w_k / n
    deviation: np.ndarray  # √(w_k σ² / n)
    # For each chain: a t² that is ordinary, and the least probability that such a one is dense.
    ordinary: np.ndarray
    surely_dense: np.ndarray
    noise: np.ndarray  # σ²

    @classmethod
    def of(
        cls, shares: np.ndarray, variances: np.ndarray, noise: np.ndarray, n: int
    ) -> "Conditional":
        noise = noise[:, None]
        shrinkage = n * variances / (n * variances + noise)
        log_weight = np.log(shares) - 0.5 * np.log1p(n * variances / noise)
        exponent_scale = shrinkage / (2 * n * noise)
        ordinary = _ORDINARY_Z2 * n * noise
        largest_gain = ordinary * np.maximum(exponent_scale - exponent_scale[:, [DENSE]], 0)
        odds = np.exp(log_weight - log_weight[:, [DENSE]] + largest_gain)
        terms = log_weight, exponent_scale, shrinkage / n, np.sqrt(shrinkage * noise / n)
        bounds = ordinary[:, 0], 1 / odds.sum(axis=1), noise[:, 0]
        return cls(*(values.astype(np.float32) for values in (*terms, *bounds)))


class Effects(NamedTuple):
    """The chains' states, as chains × features."""

    drawn: np.ndarray  # β
    components: np.ndarray
    sparse_mean: np.ndarray  # of β, or of 0 while it is dense, over the last sweep's visits

    @classmethod
    def none(cls, chains: int, p: int) -> "Effects":
        drawn, sparse_mean = np.zeros((2, chains, p), np.float32)
        return cls(drawn, np.full((chains, p), DENSE, np.int8), sparse_mean)

    @property
    def sparse(self) -> np.ndarray:
        return self.drawn * (self.components != DENSE)


class Blocks:
    """The adjusted features in blocks, each with its Gram matrix."""

    def __init__(self, data: Adjusted) -> None:
        n, p = data.matrix.n, data.matrix.p
        self.data = data
        self.visits = int(np.clip(n // _SAMPLES_PER_VISIT, 1, _MOST_VISITS))
        self.features = np.split(np.arange(p), range(_WIDTH, p, _WIDTH))
        self.grams = spread(lambda block: np.float32(n * data.gram(block)), self.features)
        self._held = [*map(data.matrix.block, self.features)] if data.matrix.in_memory else []
        self._loadings = np.ascontiguousarray(data.loadings.T, np.float32)

    def draw(
        self,
        effects: Effects,
        residual: np.ndarray,
        conditional: Conditional,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draws every effect in place, with the covariates' coefficients integrated out.

        `residual` is chains × samples. Gives the changes of Xβ and of its sparse part, likewise.
        The features are used as they are stored, and their part along the covariates is tracked,
        which is cheaper than adjusting them.
        """
        data, (chains, n) = self.data, residual.shape
        before, sparse_before = data.without_covariates(residual), effects.sparse
        raw_residual, along_basis = to_lanes(before), empty_lanes(chains, len(data.basis))
        # In a fixed order, many correlated features would push each other round in circles.
        for k in rng.permutation(len(self.features)):
            features = self.features[k]
            block = self._held[k] if self._held else data.matrix.block(features)
            span = slice(k * _WIDTH, (k + 1) * _WIDTH)
            loadings, shape = self._loadings[span], (chains, self.visits, len(features))
            falls = _draw_block(
                block.times(raw_residual) - n * (loadings @ along_basis),
                span.start,
                data.scale[span],
                self.grams[k],
                conditional,
                effects,
                rng.random((*shape, 3), np.float32),
                rng.standard_normal(shape, np.float32),
            )
            block.add_to(raw_residual, falls)
            along_basis += loadings.T @ falls
        after = from_lanes(raw_residual, chains) - from_lanes(along_basis, chains) @ data.basis
        rises = effects.sparse - sparse_before
        risen = np.flatnonzero(rises.any(axis=0))
        sparse_change = data.matrix.combine(rises[:, risen] * data.scale[risen], risen)
        return before - after, data.without_covariates(sparse_change)


@kernel
def _draw_block(
    products: np.ndarray,
    first: int,
    scale: np.ndarray,
    gram: np.ndarray,
    conditional: Conditional,
    effects: Effects,
    uniform: np.ndarray,
    normal: np.ndarray,
) -> np.ndarray:
    """Of the features from `first` on. Their `products` with the residuals are lanes, and so is the
    result: by how much the effect of each stored feature fell.

    The random numbers are chains × visits × features. Each has three uniform ones: for its
    component, and two for a trade.
    """
    falls, scores = np.zeros_like(products), np.empty(len(gram), np.float32)
    block, (chains, visits, _) = slice(first, first + len(gram)), normal.shape
    for chain in range(chains):
        drawn, sparse_mean = effects.drawn[chain, block], effects.sparse_mean[chain, block]
        state = Effects(drawn, effects.components[chain, block], sparse_mean)
        of_set, lane = divmod(chain, LANES)
        for k in range(len(gram)):
            scores[k] = products[of_set, k, lane] * scale[k]
            falls[of_set, k, lane], sparse_mean[k] = drawn[k], 0
        for visit in range(visits):
            numbers = uniform[chain, visit]
            _visit(conditional, chain, gram, scores, state, (numbers[:, 0], normal[chain, visit]))
            _trade_places(conditional.noise[chain], gram, scores, state, numbers[:, 1:])
        for k in range(len(gram)):
            sparse_mean[k] /= visits
            falls[of_set, k, lane] = (falls[of_set, k, lane] - drawn[k]) * scale[k]
    return falls


@inner
def _visit(
    conditional: Conditional,
    chain: int,
    gram: np.ndarray,
    scores: np.ndarray,
    block: Effects,
    numbers: tuple[np.ndarray, np.ndarray],
) -> None:
    """Each effect of a block in turn, by (5) and (6)."""
    (uniform, normal), (drawn, components, _) = numbers, block
    mean_scale, deviation = conditional.mean_scale[chain], conditional.deviation[chain]
    log_weight, exponent_scale = conditional.log_weight[chain], conditional.exponent_scale[chain]
    ordinary, surely_dense = conditional.ordinary[chain], conditional.surely_dense[chain]
    for k in range(scores.size):
        if not gram[k, k]:
            continue
        t, component = scores[k] + gram[k, k] * drawn[k], DENSE
        if t * t > ordinary or uniform[k] > surely_dense:  # or else (5) could give no other
            component = _draw_component(log_weight, exponent_scale, t * t, uniform[k])
        effect = mean_scale[component] * t + deviation[component] * normal[k]
        step = drawn[k] - effect
        for other in range(scores.size):
            scores[other] += step * gram[k, other]
        drawn[k], components[k] = effect, component


@inner
def _draw_component(
    log_weight: np.ndarray, exponent_scale: np.ndarray, square: float, uniform: float
) -> int:
    """By (5): the first component at which the running sum of the weights passes `uniform`."""
    largest, total = -np.inf, 0.0
    for k in range(log_weight.size):
        largest = max(largest, log_weight[k] + exponent_scale[k] * square)
    for k in range(log_weight.size):
        total += np.exp(log_weight[k] + exponent_scale[k] * square - largest)
    position = uniform * total
    for k in range(log_weight.size - 1):
        position -= np.exp(log_weight[k] + exponent_scale[k] * square - largest)
        if position < 0:
            return k
    return log_weight.size - 1


@inner
def _trade_places(
    noise: float, gram: np.ndarray, scores: np.ndarray, block: Effects, uniform: np.ndarray
) -> None:
    """Metropolis steps, by (7), in which a sparse effect trades places with a dense one. Drawn one
    at a time, it would seldom leave a feature for a correlated one.

    Adds the sparse effects' mean over those steps to `block.sparse_mean`.
    """
    drawn, components, sparse_mean = block
    places, count = np.empty(scores.size, np.int64), 0
    for k in range(scores.size):
        places[count] = k
        count += components[k] != DENSE
    turns = max(len(uniform) // max(count, 1), 1)  # of each sparse effect
    for step in range(turns * count):
        j, k = places[step % count], int(uniform[step, 0] * scores.size)
        sign = 1.0 if gram[j, k] > 0 else -1.0
        rise_j, rise_k = sign * drawn[k] - drawn[j], sign * drawn[j] - drawn[k]
        gain = rise_j * (scores[j] - 0.5 * rise_j * gram[j, j] - rise_k * gram[j, k])
        gain += rise_k * (scores[k] - 0.5 * rise_k * gram[k, k])
        if components[k] == DENSE and gram[k, k] and gain > noise * np.log(uniform[step, 1]):
            add_scaled(scores, -rise_j, gram[j])
            add_scaled(scores, -rise_k, gram[k])
            drawn[j], drawn[k] = drawn[j] + rise_j, drawn[k] + rise_k
            components[j], components[k] = DENSE, components[j]
            places[step % count] = j = k
        sparse_mean[j] += drawn[j] / turns
