"""What a chain reads, keeps and gives. Symbols and numbers are those of docs/model.md."""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner
from clusterlasso.numerics.vectors import add_scaled

EMPTY = -1  # the kind of a slot without an effect


class Evidence(NamedTuple):
    """The sufficient statistics (8). With them, the number of samples costs a chain nothing."""

    correlations: np.ndarray  # R: candidates × candidates, without any background
    grams: np.ndarray  # G: points of the background × candidates × candidates
    products: np.ndarray  # g: points × candidates, with the response
    squares: np.ndarray  # of the response, for each point
    log_weights: np.ndarray  # log p(h) − ½ log |V|, for each point
    freedom: int  # ν


class Slots(NamedTuple):
    """The effects of (1). Each slot is empty or holds one."""

    kind: np.ndarray
    centre: np.ndarray
    effect: np.ndarray  # b; 0 where empty
    size: np.ndarray  # the number of members; 0 where empty
    members: np.ndarray  # slots × the largest size
    coef: np.ndarray  # the members' coefficients, s b / √v


class Hyperparameters(NamedTuple):
    """What stays fixed while the slots are drawn."""

    precision: float  # λ = ν / σ²
    effect_variance: float  # τ²


class Draws(NamedTuple):
    """The states of one run of a chain."""

    active: np.ndarray  # sweeps × candidates: which have an effect that counts, by (15)
    points: np.ndarray  # h
    noise: np.ndarray  # σ²
    explained: np.ndarray  # tight kinds × centres: (16), summed over the sweeps


def empty_slots(count: int, largest_size: int) -> Slots:
    return Slots(
        kind=np.full(count, EMPTY),
        centre=np.zeros(count, np.int64),
        effect=np.zeros(count),
        size=np.zeros(count, np.int64),
        members=np.zeros((count, largest_size), np.int64),
        coef=np.zeros((count, largest_size)),
    )


@inner
def total_coefficients(slots: Slots, candidates: int) -> tuple[np.ndarray, np.ndarray]:
    """β of (1), as the candidates where it is not 0 and its values there."""
    coef = np.zeros(candidates)
    for slot in range(len(slots.size)):
        for k in range(slots.size[slot]):
            coef[slots.members[slot, k]] += slots.coef[slot, k]
    nonzero = np.flatnonzero(coef)
    return nonzero, coef[nonzero]


@inner
def add_effect(
    residual_products: np.ndarray, sign: float, gram: np.ndarray, slots: Slots, slot: int
) -> None:
    """Keep g − Gβ current as a slot's effect returns to the residual (+1) or leaves it (−1)."""
    for k in range(slots.size[slot]):
        add_scaled(residual_products, sign * slots.coef[slot, k], gram[slots.members[slot, k]])
