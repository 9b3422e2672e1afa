"""A Markov chain for a response that is a background, plus effects on supports, plus noise.

docs/model.md defines the model and the moves, and the numbers in brackets are its formulas. After
any change, test_sampler.py holds the chain against the exact posterior.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.hyperparameters import (
    draw_background_and_noise,
    draw_effect_variance,
)
from clusterlasso.analyses.fine_mapping.posterior.priors import (
    COUNTED_Z2,
    EXPECTED_EFFECTS,
    KIND_CONCENTRATION,
    MOST_EFFECTS,
    effect_variance_grid,
)
from clusterlasso.analyses.fine_mapping.posterior.single_effect import (
    Conditional,
    add_expected_variance,
    draw_effect,
    find_support,
    set_bayes_factor_terms,
    set_weights,
    swap_members,
    update_module,
)
from clusterlasso.analyses.fine_mapping.posterior.state import (
    EMPTY,
    Draws,
    Evidence,
    Hyperparameters,
    Slots,
    add_effect,
    empty_slots,
    total_coefficients,
)
from clusterlasso.analyses.fine_mapping.posterior.supports import (
    Supports,
    draw_members,
    is_loose,
    quadratic_forms,
)
from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.threads import spread
from clusterlasso.numerics.vectors import add_scaled, assign

_NO_POINT = -1  # of the background, before the first sweep
_FIRST_EFFECT_VARIANCE = 0.15  # large, so that the strongest effects enter first


class ChainSettings(NamedTuple):
    """Only tests change the last three: to make a problem small enough to enumerate."""

    expected_effects: float = EXPECTED_EFFECTS
    no_effect_weight: float = 1.0  # multiplies the prior (3) of the state without any effect
    slots: int = MOST_EFFECTS
    counted_z2: float = COUNTED_Z2
    background_budget: int = 50**2  # all points are tried while under 50 candidates have effects


class _State(NamedTuple):
    """What a chain keeps between runs, besides the members in its `Supports`."""

    slots: Slots
    forms: np.ndarray  # as from `tight_forms`, with the loose modules' too
    members_in_forms: np.ndarray  # for each point: the members that its forms are for


def tight_forms(evidence: Evidence, supports: Supports) -> np.ndarray:
    """q of (9) for each point of the background, and last v of (2), each as kinds × centres. Those
    of the tight kinds never change, so all chains start from them."""
    grams = [*evidence.grams, evidence.correlations]
    forms = np.zeros((len(grams), *supports.prior.shape), np.float32)
    spread(lambda k: _fill_tight_forms(supports, grams[k], forms[k]), range(len(grams)))
    return forms


@kernel
def _fill_tight_forms(supports: Supports, gram: np.ndarray, forms: np.ndarray) -> None:
    for kind in range(len(forms)):
        if not is_loose(supports, kind):
            quadratic_forms(supports, gram, kind, 0, len(gram), forms)


class Chain:
    """It starts without effects, and each `run` goes on from where the last one ended."""

    def __init__(
        self,
        evidence: Evidence,
        supports: Supports,
        forms: np.ndarray,
        settings: ChainSettings,
        seed: int | np.random.SeedSequence,
    ) -> None:
        self._evidence, self._supports = evidence, supports.copy_for_chain()
        self._settings, self._rng, self._point = settings, np.random.default_rng(seed), _NO_POINT
        self._state = _State(
            slots=empty_slots(settings.slots, len(supports.members)),
            forms=forms.copy(),
            members_in_forms=np.full((len(forms) - 1, *supports.members.shape), -1, np.int16),
        )

    def run(self, sweeps: int) -> Draws:
        evidence, supports = self._evidence, self._supports
        tight_kinds, candidates = supports.prior[supports.first_row == 0].shape
        draws = Draws(
            active=np.zeros((sweeps, candidates), bool),
            points=np.zeros(sweeps, int),
            noise=np.zeros(sweeps),
            explained=np.zeros((tight_kinds, candidates), np.float32),
        )
        grid, seed = effect_variance_grid(evidence.freedom), int(self._rng.integers(2**32))
        _run_sweeps(evidence, supports, grid, self._settings, seed, self._state, self._point, draws)
        self._point = int(draws.points[-1])
        return draws


@kernel
def _run_sweeps(
    evidence: Evidence,
    supports: Supports,
    variance_grid: np.ndarray,
    settings: ChainSettings,
    seed: int,
    state: _State,
    previous_point: int,
    draws: Draws,
) -> None:
    """Fills `draws`, and changes `state` and `supports`."""
    np.random.seed(seed)  # numba's generator for this thread, not NumPy's
    (kinds, candidates), (slots, forms, members_in_forms) = supports.prior.shape, state
    residual_products = np.empty(candidates, np.float32)  # g − Gβ
    sum_variance = forms[-1]
    exponent_scale, null_weight = np.zeros_like(sum_variance), np.zeros_like(sum_variance)
    score, weight = np.zeros_like(sum_variance), np.zeros_like(sum_variance)
    for kind in range(kinds):
        if is_loose(supports, kind) and previous_point == _NO_POINT:
            for centre in range(candidates):
                draw_members(supports, kind, centre)
            quadratic_forms(supports, evidence.correlations, kind, 0, candidates, sum_variance)

    for sweep in range(len(draws.active)):
        nonzero, coef = total_coefficients(slots, candidates)
        point, noise = draw_background_and_noise(
            evidence, nonzero, coef, previous_point, settings.background_budget
        )
        effect_variance = _FIRST_EFFECT_VARIANCE
        if previous_point != _NO_POINT:
            effect_variance = draw_effect_variance(slots, variance_grid)

        gram = evidence.grams[point]
        if point != previous_point:
            if previous_point != _NO_POINT:  # its forms have followed every change so far
                assign(members_in_forms[previous_point].ravel(), 1, supports.members.ravel())
            _refresh_forms(supports, gram, members_in_forms[point], forms[point])
        previous_point = point
        assign(residual_products, 1.0, evidence.products[point])
        for k in range(nonzero.size):
            add_scaled(residual_products, -coef[k], gram[nonzero[k]])
        conditional = Conditional(
            sum_variance=sum_variance,
            information=forms[point],
            exponent_scale=exponent_scale,
            null_weight=null_weight,
            score=score,
            weight=weight,
            correlations=evidence.correlations,
            gram=gram,
            hyper=Hyperparameters(evidence.freedom / noise, effect_variance),
        )
        for kind in range(kinds):
            set_bayes_factor_terms(supports, conditional, kind, 0, candidates)

        _redraw_unused_modules(supports, conditional, slots)
        _draw_slots(supports, conditional, slots, settings, residual_products, draws.explained)
        draws.points[sweep], draws.noise[sweep] = point, noise
        _record(supports, conditional, slots, settings.counted_z2, draws, sweep)


@inner
def _refresh_forms(
    supports: Supports, gram: np.ndarray, known: np.ndarray, forms: np.ndarray
) -> None:
    """Of the loose modules whose members are no longer the `known` ones."""
    for kind in range(len(forms)):
        if not is_loose(supports, kind):
            continue
        changed = np.zeros(len(gram), np.bool_)
        for row in range(supports.first_row[kind], supports.end_row[kind]):
            for centre in range(len(gram)):
                changed[centre] |= known[row, centre] != supports.members[row, centre]
        for centre in range(len(gram)):
            if changed[centre]:
                quadratic_forms(supports, gram, kind, centre, centre + 1, forms)


@inner
def _redraw_unused_modules(supports: Supports, conditional: Conditional, slots: Slots) -> None:
    """New members, from their prior, for the unused loose modules around each module in use.

    Few sets of members fit by chance, so with the same ones all along a chain would keep to a tight
    module, and overrate its members. Which are redrawn may depend on the present state only: to
    redraw a module because a slot has just left it would discard the members that fit.
    """
    settled = np.zeros(supports.prior.shape, np.bool_)  # in use, or redrawn already
    for slot in np.flatnonzero(slots.size):
        settled[slots.kind[slot], slots.centre[slot]] = True
    for slot in np.flatnonzero(slots.size > 1):
        for kind in range(len(settled)):
            if not is_loose(supports, kind):
                continue
            for centre in supports.neighbours[:, slots.centre[slot]].astype(np.int64):
                if not settled[kind, centre]:
                    settled[kind, centre] = True
                    draw_members(supports, kind, centre)
                    update_module(supports, conditional, kind, centre)


@inner
def _draw_slots(
    supports: Supports,
    conditional: Conditional,
    slots: Slots,
    settings: ChainSettings,
    residual_products: np.ndarray,
    explained: np.ndarray,
) -> None:
    """Draw each slot given the others, by (13) and (14), and add (16) to `explained`.

    Most slots are empty and stay so. A run of those sees one residual, and shares its weights.
    """
    kind_counts = np.zeros(len(supports.kind_shares))
    for kind in slots.kind[slots.kind != EMPTY]:
        kind_counts[kind] += 1
    weights_are_current, filled_weight, empty_weight = False, 0.0, 0.0
    normaliser = 0.0  # Σ 1 / (the sum of all weights), over the slots that `explained` still lacks
    for slot in range(len(slots.kind)):
        old_kind = slots.kind[slot]
        if old_kind != EMPTY:
            add_effect(residual_products, 1.0, conditional.gram, slots, slot)
            kind_counts[old_kind] -= 1
            slots.kind[slot], slots.size[slot], slots.effect[slot] = EMPTY, 0, 0.0
            weights_are_current = False
        if not weights_are_current:
            add_expected_variance(conditional, normaliser, explained)
            kind_factors = KIND_CONCENTRATION + kind_counts / supports.kind_shares
            kind_factors /= KIND_CONCENTRATION + kind_counts.sum()
            others, count = kind_counts.sum(), len(slots.kind)
            empty_odds = (count / settings.expected_effects + count - 1 - others) / (1 + others)
            empty_odds *= 1.0 if others else settings.no_effect_weight
            filled_weight, scale = set_weights(
                supports, conditional, residual_products, kind_factors
            )
            empty_weight = scale * empty_odds
            weights_are_current, normaliser = True, 0.0
        normaliser += 1 / (filled_weight + empty_weight)

        position = np.random.random() * (filled_weight + empty_weight)
        if position >= filled_weight:
            continue

        kind, centre = find_support(conditional, position)
        add_expected_variance(conditional, normaliser, explained)
        weights_are_current, normaliser = False, 0.0
        # Another slot's effect on the same module rests on its members as they are.
        if is_loose(supports, kind) and not _in_use(slots, kind, centre):
            swap_members(supports, conditional, kind, centre, residual_products)
        slots.kind[slot], slots.centre[slot] = kind, centre
        kind_counts[kind] += 1
        draw_effect(supports, conditional, slots, slot)
        add_effect(residual_products, -1.0, conditional.gram, slots, slot)
    add_expected_variance(conditional, normaliser, explained)


@inner
def _in_use(slots: Slots, kind: int, centre: int) -> bool:
    return bool(np.any((slots.kind == kind) & (slots.centre == centre)))


@inner
def _record(
    supports: Supports,
    conditional: Conditional,
    slots: Slots,
    counted_z2: float,
    draws: Draws,
    row: int,
) -> None:
    """Mark the members of the effects that count, by (15), and add the loose modules to (16)."""
    for slot in np.flatnonzero(slots.size):
        kind, centre, size = slots.kind[slot], slots.centre[slot], slots.size[slot]
        variance_each = slots.effect[slot] ** 2 / size
        q, v = conditional.information[kind, centre], conditional.sum_variance[kind, centre]
        counts = variance_each * conditional.hyper.precision * q / v >= counted_z2
        for member in slots.members[slot, :size]:
            draws.active[row, member] |= counts
            if is_loose(supports, kind):  # its members change, so they are credited as drawn
                draws.explained[0, member] += variance_each
