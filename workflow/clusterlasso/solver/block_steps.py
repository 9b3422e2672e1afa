"""The compiled step of `shared_passes`: one block, from its members' gradients to their steps."""

from typing import NamedTuple

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.lanes import LANES
from clusterlasso.numerics.vectors import add_scaled, aligned_zeros, norm
from clusterlasso.solver.coordinate_descent import Quadratic, minimise_quadratic
from clusterlasso.solver.curvature import LEAST_CURVATURE, ROW_MULTIPLE
from clusterlasso.solver.designs import Layout
from clusterlasso.solver.penalty import Penalty, proximal_map
from clusterlasso.solver.proximal_newton import (
    largest_excess,
)

_MOST_SWEEPS = 200  # of one block in one pass
_AIM = 0.2  # of the tolerance, once a block moves. Or else the others' moves would bring it back
_WORTH_MOVING = 2 * _AIM  # in a pass that has moved a block, and so cannot be the last


class Fits(NamedTuple):
    """Each array has a row for each training set."""

    maps: np.ndarray  # the design's, of which `map_rows` are theirs
    map_rows: np.ndarray
    places: np.ndarray  # of each group's first column in `coef`, or 0 outside the working set
    coef: np.ndarray
    level: np.ndarray
    tolerance: np.ndarray  # of a step, relative to the level
    curvature: np.ndarray  # a factor on all Gram matrices, doubled if the objective rises
    is_solved: np.ndarray
    has_moved: np.ndarray  # in this pass,
    excess: np.ndarray  # and the largest KKT ratio in it, less 1


class _Columns(NamedTuple):
    """One training set's columns in a run of groups. Column j is the sum of `sizes[j]` members
    from `firsts[j]` on, times as many entries of its map from `entries[j]` on."""

    places: np.ndarray  # in `Fits.coef`
    firsts: np.ndarray
    sizes: np.ndarray
    entries: np.ndarray
    starts: np.ndarray  # of its groups among the columns,
    weights: np.ndarray  # and their weights in the penalty


@inner
def _columns(layout: Layout, groups: np.ndarray, group_places: np.ndarray) -> _Columns:
    most = 0
    for g in groups:
        most += layout.widths[g]
    places, firsts = np.empty(most, np.int64), np.empty(most, np.int64)
    sizes, entries = np.empty(most, np.int64), np.empty(most, np.int64)
    starts, weights = np.zeros(groups.size + 1, np.int64), np.empty(groups.size)
    j = held = first = 0
    for g in groups:
        size = layout.starts[g + 1] - layout.starts[g]
        if group_places[g]:
            for k in range(layout.widths[g]):
                places[j], sizes[j] = group_places[g] + k, 1 if layout.diagonal else size
                firsts[j] = first + k * layout.diagonal
                entries[j] = layout.map_starts[g] + k * sizes[j]
                j += 1
            weights[held], starts[held + 1] = layout.weights[g], j
            held += 1
        first += size
    return _Columns(places[:j], firsts, sizes, entries, starts[: held + 1], weights[:held])


@inner
def _to_members(columns: _Columns, maps: np.ndarray, coef: np.ndarray, out: np.ndarray) -> None:
    """out += mapᵀ · coef"""
    for j in range(coef.size):
        for m in range(columns.sizes[j]):
            out[columns.firsts[j] + m] += coef[j] * maps[columns.entries[j] + m]


@inner
def _to_columns(columns: _Columns, maps: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """out = map · values"""
    for j in range(columns.places.size):
        total = 0.0
        for m in range(columns.sizes[j]):
            total += maps[columns.entries[j] + m] * values[columns.firsts[j] + m]
        out[j] = total


@kernel
def member_coefficients(layout: Layout, groups: np.ndarray, fits: Fits, out: np.ndarray) -> None:
    """Into zeroed lanes."""
    for f in range(len(fits.coef)):
        columns, maps = _columns(layout, groups, fits.places[f]), fits.maps[fits.map_rows[f]]
        _to_members(columns, maps, fits.coef[f][columns.places], out[f // LANES, :, f % LANES])


@kernel
def minimise_block(
    layout: Layout,
    unit_penalty: Penalty,
    groups: np.ndarray,
    gram: np.ndarray,
    stiffness: np.ndarray,
    gradients: np.ndarray,
    fits: Fits,
    may_move: bool,
) -> np.ndarray:
    """For each training set whose columns are not optimal within its tolerance. `gradients` are
    lanes of the members, and so is the result: the steps of their coefficients."""
    steps = np.zeros_like(gradients)
    for f in range(len(fits.coef)):
        columns, maps = _columns(layout, groups, fits.places[f]), fits.maps[fits.map_rows[f]]
        if fits.is_solved[f] or not columns.places.size:
            continue
        level, before = fits.level[f], fits.coef[f][columns.places]
        l1, group, ridge, _ = unit_penalty
        penalty = Penalty(level * l1, level * group, level * ridge, 1)
        gradient = np.empty(before.size)
        _to_columns(columns, maps, gradients[f // LANES, :, f % LANES], gradient)
        ridged, kkt_ratios = gradient - penalty.ridge * before, np.empty(groups.size)
        starts, weights = columns.starts, columns.weights
        excess = largest_excess(np.abs(ridged), starts, weights, penalty, kkt_ratios)
        fits.excess[f] = max(fits.excess[f], excess)
        tolerance = fits.tolerance[f] * (penalty.l1 + penalty.group)
        least = tolerance * (_WORTH_MOVING if fits.has_moved[f] else 1.0)
        if may_move and _largest_step(columns, penalty, before, ridged) > least:
            model = _model(columns, maps, gram, stiffness[f] * fits.curvature[f], gradient)
            coef, aim = before.copy(), _AIM * tolerance
            minimise_quadratic(model, starts, weights, penalty, coef, aim, _MOST_SWEEPS)
            fits.has_moved[f] = True
            for j in range(coef.size):
                fits.coef[f, columns.places[j]] = coef[j]
            _to_members(columns, maps, coef - before, steps[f // LANES, :, f % LANES])
    return steps


@inner
def _largest_step(
    columns: _Columns, penalty: Penalty, coef: np.ndarray, gradient: np.ndarray
) -> float:
    """Of any group, by β ← prox(β + gradient). It is 0 at the optimum."""
    moved, largest = coef + gradient, 0.0
    for g in range(columns.weights.size):
        first, end, weight = columns.starts[g], columns.starts[g + 1], columns.weights[g]
        proximal_map(moved[first:end], penalty.l1, penalty.group * weight, 1)
        add_scaled(moved[first:end], -1.0, coef[first:end])
        largest = max(largest, norm(moved[first:end]) / (1.0 if penalty.l1 else weight))
    return largest


@inner
def _model(
    columns: _Columns, maps: np.ndarray, gram: np.ndarray, factor: float, gradient: np.ndarray
) -> Quadratic:
    """With the Hessian factor · map · gram · mapᵀ."""
    count = gradient.size
    width = count + -count % ROW_MULTIPLE
    hessian = aligned_zeros(count * width, gram).reshape(count, width)
    curvature, with_members = np.ones(count), np.empty(len(gram), gram.dtype)
    for j in range(count):
        with_members[:] = 0
        for m in range(columns.sizes[j]):
            weight = factor * maps[columns.entries[j] + m]
            add_scaled(with_members, weight, gram[columns.firsts[j] + m])
        _to_columns(columns, maps, with_members, hessian[j])
        if hessian[j, j] > LEAST_CURVATURE:
            curvature[j] = hessian[j, j]
    no_classes = np.empty((0, 0), gram.dtype)
    return Quadratic(hessian, np.arange(count), no_classes, gradient, curvature, width, True)
