"""The posterior of one effect given all the others: its support, members and size.

Symbols and numbers are those of docs/model.md. With s a support's signs,

    v = sᵀRs,   q = sᵀGs,   t = sᵀ(g − Gβ),   κ = τ²λ² / 2(v + τ²λq),
    BF = √(v / (v + τ²λq)) · exp(κt²).                                       (12)

Only t depends on the other effects, so the rest is computed once for each sweep.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.state import Hyperparameters, Slots
from clusterlasso.analyses.fine_mapping.posterior.supports import (
    Supports,
    propose_member,
    quadratic_forms,
    signed_sums,
)
from clusterlasso.numerics.compiled import inner

_SWAPS = 16  # twice the largest loose module's members, so most of them are offered a change
_LEAST_EXPONENT = -50.0  # below the largest: negligible, even against the largest tail penalty
_BLOCK = 64  # weights that `find_support` adds at once, which vectorises


class Conditional(NamedTuple):
    """The terms of (12) and (13), each as kinds × centres in float32, and what they come from."""

    sum_variance: np.ndarray  # v
    information: np.ndarray  # q
    exponent_scale: np.ndarray  # κ
    null_weight: np.ndarray  # the prior times BF at t = 0
    score: np.ndarray  # t
    weight: np.ndarray  # of (13), but for a common factor
    correlations: np.ndarray  # R
    gram: np.ndarray  # G, under the current background
    hyper: Hyperparameters


@inner
def set_bayes_factor_terms(
    supports: Supports, conditional: Conditional, kind: int, start: int, end: int
) -> None:
    """κ and the root of (12), from v and q, for the centres from `start` to `end`."""
    v, q, prior = (
        conditional.sum_variance[kind],
        conditional.information[kind],
        supports.prior[kind],
    )
    exponent_scale, null_weight = conditional.exponent_scale[kind], conditional.null_weight[kind]
    variance, precision = conditional.hyper.effect_variance, conditional.hyper.precision
    signal_to_noise = np.float32(variance * precision)
    numerator = np.float32(0.5 * variance * precision**2)
    for c in range(np.uint64(start), np.uint64(end)):  # unsigned indices let it vectorise
        inverse = np.float32(1) / (v[c] + signal_to_noise * q[c])
        # A support without prior weight must not set the scale of the weights.
        exponent_scale[c] = numerator * inverse * np.float32(prior[c] > 0)
        null_weight[c] = prior[c] * np.sqrt(v[c] * inverse)


@inner
def update_module(supports: Supports, conditional: Conditional, kind: int, centre: int) -> None:
    """Follow a change of a loose module's members, in all terms but t and the weight."""
    end = centre + 1
    quadratic_forms(supports, conditional.correlations, kind, centre, end, conditional.sum_variance)
    quadratic_forms(supports, conditional.gram, kind, centre, end, conditional.information)
    set_bayes_factor_terms(supports, conditional, kind, centre, end)


@inner
def set_weights(
    supports: Supports,
    conditional: Conditional,
    residual_products: np.ndarray,
    kind_factors: np.ndarray,
) -> tuple[float, float]:
    """t and the weights of (13). Gives the weights' sum, and the factor that they share.

    `kind_factors` turn the kinds' prior shares into those given the other effects. All weights are
    divided by the largest exp(κt²), which would overflow.
    """
    signed_sums(supports, residual_products, conditional.score)
    t, exponent_scale = conditional.score.ravel(), conditional.exponent_scale.ravel()
    exponents = conditional.weight.ravel()
    for c in range(exponents.size):
        exponents[c] = exponent_scale[c] * t[c] * t[c]
    largest, total = _largest(exponents), np.float32(0)
    for kind in range(kind_factors.size):
        weight, null_weight = conditional.weight[kind], conditional.null_weight[kind]
        factor = np.float32(kind_factors[kind])
        for c in range(weight.size):
            weight[c] = factor * null_weight[c] * _quick_exp(weight[c] - largest)
            total += weight[c]
    return float(total), np.exp(-float(largest))


# Unlike `max` and `np.exp`, the next two vectorise. docs/evidence/performance.md has the gain.


@inner
def _largest(values: np.ndarray) -> np.float32:
    """Of float32 that are not negative, which sort as their bits do."""
    bits, highest = values.view(np.int32), np.int32(0)
    for c in range(bits.size):
        highest = max(highest, bits[c])
    return np.int32(highest).view(np.float32)


@inner
def _quick_exp(x: np.float32) -> np.float32:
    """exp(x) for x ≤ 0, as (1 + u + u²/2)²⁵⁶ with u = x/256. Its error is |x|³/400,000 of it."""
    u = max(x, np.float32(_LEAST_EXPONENT)) / np.float32(256)
    value = np.float32(1) + u + np.float32(0.5) * u * u
    for _ in range(8):
        value *= value
    return value


@inner
def find_support(conditional: Conditional, position: float) -> tuple[int, int]:
    """The kind and centre at which the running sum of the weights passes `position`."""
    weights, index = conditional.weight.ravel(), 0
    while index + _BLOCK < weights.size:
        block, block_sum = weights[index : index + _BLOCK], np.float32(0)
        for c in range(block.size):
            block_sum += block[c]
        if block_sum > position:
            break
        position -= float(block_sum)
        index += _BLOCK
    while index + 1 < weights.size and weights[index] <= position:
        position -= weights[index]
        index += 1
    return divmod(index, conditional.weight.shape[1])


@inner
def swap_members(
    supports: Supports,
    conditional: Conditional,
    kind: int,
    centre: int,
    residual_products: np.ndarray,
) -> None:
    """Metropolis steps on a loose module's members, with b integrated out. Proposals are symmetric
    and the prior is flat, so a swap is accepted by the ratio of (12)."""
    members, signs = supports.members[:, centre], supports.signs[:, centre]
    first_row, end_row = supports.first_row[kind], supports.end_row[kind]
    t = float(conditional.score[kind, centre])
    for _ in range(_SWAPS):
        row = np.random.randint(first_row, end_row)
        old_member, old_sign = members[row], signs[row]
        before = _log_weight(conditional, kind, centre, t)
        if not propose_member(supports, kind, centre, row, end_row):
            continue
        update_module(supports, conditional, kind, centre)
        new_t = t - old_sign * residual_products[old_member]
        new_t += signs[row] * residual_products[members[row]]
        if np.log(np.random.random()) < _log_weight(conditional, kind, centre, new_t) - before:
            t = new_t
        else:
            members[row], signs[row] = old_member, old_sign
            update_module(supports, conditional, kind, centre)
    conditional.score[kind, centre] = t


@inner
def _log_weight(conditional: Conditional, kind: int, centre: int, t: float) -> float:
    """log (prior · BF), by (12)."""
    exponent = conditional.exponent_scale[kind, centre] * t**2
    return exponent + np.log(conditional.null_weight[kind, centre])


@inner
def draw_effect(supports: Supports, conditional: Conditional, slots: Slots, slot: int) -> None:
    """b by (14), for the support that the slot has drawn."""
    kind, centre, precision = slots.kind[slot], slots.centre[slot], conditional.hyper.precision
    shrinkage = 2 * conditional.exponent_scale[kind, centre] / precision
    mean, deviation = shrinkage * conditional.score[kind, centre], np.sqrt(shrinkage / precision)
    coef = mean + deviation * np.random.standard_normal()  # b / √v
    first_row = supports.first_row[kind]
    slots.size[slot] = supports.end_row[kind] - first_row
    slots.effect[slot] = coef * np.sqrt(conditional.sum_variance[kind, centre])
    for k in range(slots.size[slot]):
        slots.members[slot, k] = supports.members[first_row + k, centre]
        slots.coef[slot, k] = supports.signs[first_row + k, centre] * coef


@inner
def add_expected_variance(
    conditional: Conditional, normaliser: float, explained: np.ndarray
) -> None:
    """The terms of (16) for the tight supports, which are the rows of `explained`.

    `normaliser` turns a weight into its probability, summed over the slots that shared the weights.
    """
    if not normaliser:
        return
    total, weight, t = explained.ravel(), conditional.weight.ravel(), conditional.score.ravel()
    exponent_scale, v = conditional.exponent_scale.ravel(), conditional.sum_variance.ravel()
    to_probability, to_mean = np.float32(normaliser), np.float32(2 / conditional.hyper.precision)
    for c in range(total.size):
        mean = to_mean * exponent_scale[c] * t[c]  # of b / √v, by (14)
        total[c] += to_probability * weight[c] * mean * mean * v[c]
