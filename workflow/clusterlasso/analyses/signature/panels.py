"""Panels of k features, from their correlations alone. docs/signature.md has the method.

G is the features' correlation matrix, and c their covariances with a target, as features × classes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Added to G's diagonal. The larger it is, the more a cluster's members count as separate evidence.
_RIDGE_ON_RESPONSE, _RIDGE_ON_REFERENCE, _RIDGE_ON_BLEND = 0.5, 1.5, 0.3
_THRESHOLD_SHARE = 0.8  # of the next feature's covariance, by which the weights are shrunk
_COLLINEAR = 1e-4  # a feature with less variance left is as good as a copy of those taken
_TINY = 1e-12


class Pool(NamedTuple):
    """The candidates of one training set."""

    gram: np.ndarray
    with_response: np.ndarray
    with_reference: np.ndarray  # which is the fit of a ridge regression on all features


def candidate_panels(pool: Pool, sizes: Sequence[int]) -> np.ndarray:
    """sizes × 3 × features × classes: weights that suit a signal in a few features, in a few
    clusters, and in very many. Each gives a score of variance 1."""
    panels = np.stack(
        [
            _least_angle(pool.gram, pool.with_response, sizes),
            _thresholded(pool.gram, pool.with_response, _RIDGE_ON_RESPONSE, sizes),
            _thresholded(pool.gram, pool.with_reference, _RIDGE_ON_REFERENCE, sizes),
        ],
        axis=1,
    )
    return _scaled(pool.gram, panels)


def projected(gram: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    """The panel whose score is nearest to that of these weights (as in Piironen et al. 2020)."""
    target = gram @ weights + _RIDGE_ON_BLEND * weights
    chosen = forward_order(gram, target, _RIDGE_ON_BLEND, size)
    return _scaled(gram, regressed(gram, target, _RIDGE_ON_BLEND, chosen))


def forward_order(gram: np.ndarray, target: np.ndarray, ridge: float, count: int) -> list[int]:
    """Each next one adds most to cᵀ(G + ridge · I)⁻¹c, by the updates of Cholesky's factor."""
    rest, variances = target.copy(), gram.diagonal() + ridge
    factor, chosen = np.zeros((count, len(gram))), list[int]()
    for k in range(min(count, len(gram))):
        gains = (
            np.square(rest).sum(axis=1) / np.maximum(variances, _TINY) * (variances > _COLLINEAR)
        )
        gains[chosen] = 0
        if gains[j := int(gains.argmax())] <= _TINY * np.square(target).max():
            break
        factor[k] = (gram[j] - factor[:k, j] @ factor[:k]) / np.sqrt(variances[j])
        rest -= np.outer(factor[k], rest[j] / np.sqrt(variances[j]))
        variances = variances - factor[k] ** 2
        chosen.append(j)
    return chosen


def regressed(gram: np.ndarray, target: np.ndarray, ridge: float, chosen: list[int]) -> np.ndarray:
    weights, among = np.zeros_like(target), gram[np.ix_(chosen, chosen)]
    weights[chosen] = np.linalg.solve(among + ridge * np.eye(len(chosen)), target[chosen])
    return weights


def _thresholded(
    gram: np.ndarray, target: np.ndarray, ridge: float, sizes: Sequence[int]
) -> np.ndarray:
    """Forward selection, with the weights shrunk as a Lasso's are before the next one enters."""
    order, panels = forward_order(gram, target, ridge, max(sizes) + 1), []
    for size in sizes:
        weights = regressed(gram, target, ridge, order[:size])
        left = (target - gram @ weights)[order[size : size + 1]]
        directions = weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), _TINY)
        shrunk = target - _THRESHOLD_SHARE * np.linalg.norm(left) * directions
        panels.append(regressed(gram, shrunk, ridge, order[:size]))
    return np.array(panels)


def _least_angle(gram: np.ndarray, target: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
    """Least angle regression (Efron et al. 2004), which nearly follows the Lasso's path, for
    several classes as in Yuan and Lin (2006). Each panel is that just before the next feature
    enters."""
    rest, weights = target.copy(), np.zeros_like(target)
    active, path = [int(np.square(rest).sum(axis=1).argmax())], []
    for _ in range(max(sizes)):
        step = regressed(gram, rest, _COLLINEAR**2, active)
        change, level = gram[:, active] @ step[active], np.square(rest[active[0]]).sum()
        # A feature enters at the least γ with ‖rest − γ · change‖² = (1 − γ)² · level.
        a = np.square(change).sum(axis=1) - level
        b, c = level - (rest * change).sum(axis=1), np.square(rest).sum(axis=1) - level
        divisor = b + np.sqrt(np.maximum(b * b - a * c, 0))
        is_apart = c < -(_COLLINEAR**2) * level
        is_apart[active] = False
        lengths = np.where(is_apart & (divisor > 0), -c / np.maximum(divisor, _TINY**2), 1.0)
        length = min(float(lengths.min()), 1.0)
        weights, rest = weights + length * step, rest - length * change
        path.append(weights)
        if length == 1:
            break
        active.append(int(lengths.argmin()))
    return np.array([path[min(size, len(path)) - 1] for size in sizes])


def _scaled(gram: np.ndarray, weights: np.ndarray) -> np.ndarray:
    used = np.flatnonzero(weights.any(axis=-1).reshape(-1, len(gram)).any(axis=0))
    some = weights[..., used, :]
    variances = (gram[np.ix_(used, used)] @ some * some).sum(axis=-2).mean(axis=-1)
    return weights / np.sqrt(np.maximum(variances, _TINY**2))[..., None, None]
