"""The few groups that the solver holds as columns, and the scan that proves them enough."""

from collections.abc import Callable
from typing import Any

import numpy as np

from clusterlasso.numerics.compiled import inner, kernel
from clusterlasso.numerics.lanes import aligned
from clusterlasso.numerics.partition import batch_ranges, expand_runs, offsets
from clusterlasso.numerics.vectors import add_scaled, assign
from clusterlasso.solver.curvature import ROW_MULTIPLE
from clusterlasso.solver.designs import Design, Layout
from clusterlasso.solver.penalty import Penalty, dual_norm

# Bounds the float32 scan's error in one product, relative to the residual's root mean square.
# A group that is within this of entering joins the working set, where the solver decides.
_SCAN_ERROR = 4e-6
_BATCH_CELLS = 1 << 19  # members × samples that are read at a time
Locate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # as `Standardised.locate`


class WorkingSet:
    """Columns, as rows, for one training set: the unpenalised basis, then `groups` in order.

    The first `n_training` samples of `order` centre them.
    """

    def __init__(
        self,
        design: Design,
        index: int,
        order: np.ndarray,
        n_training: int,
        basis: np.ndarray,
        dtype: type,
    ) -> None:
        self.design = design
        self.maps = design.maps[index]
        self.order = order
        self.n_unpenalised, self.n_training = len(basis), n_training
        self.groups = np.empty(0, np.int64)
        self._built = 0
        self.holds = np.zeros(len(design.groups), bool)
        self.starts = np.arange(self.n_unpenalised + 1)
        self.weights = np.zeros(self.n_unpenalised)
        self._buffer = aligned_rows(self.n_unpenalised, len(order), dtype)
        self._buffer[:, : len(order)] = basis

    @property
    def columns(self) -> np.ndarray:
        return self._buffer[: self.starts[-1]]

    def add(self, groups: np.ndarray) -> None:
        layout = self.design.layout
        self.groups = np.concatenate([self.groups, groups])
        self.starts = np.append(self.starts, self.starts[-1] + layout.widths[groups].cumsum())
        self.weights = np.concatenate([self.weights, layout.weights[groups]])
        self.holds[groups] = True

    def build(self, locate: Locate) -> None:
        """The columns of the groups that were added, and those that were released."""
        layout, end = self.design.layout, self.starts[self.n_unpenalised + self._built]
        if self.starts[-1] > len(self._buffer):
            grown = aligned_rows(2 * self.starts[-1], len(self.order), self._buffer.dtype)
            grown[:end] = self._buffer[:end]
            self._buffer = grown
        new = self.groups[self._built :]
        sizes = self.design.groups.sizes[new]
        batch_size = max(_BATCH_CELLS // len(self.order), 1)
        is_large = sizes.sum() > batch_size
        for first, last in batch_ranges(offsets(sizes), batch_size) if is_large else [(0, None)]:
            out = self._buffer[self.starts[self.n_unpenalised + self._built + first] :]
            batch = new[first:last]
            members = locate(self.design.groups.members_of(batch))
            _build_columns(out, layout, self.maps, batch, *members, self.order, self.n_training)
        self._built = len(self.groups)

    def release(self) -> None:
        """Free the groups' columns, until the next `build`."""
        basis, self._built = self._buffer[: self.n_unpenalised], 0
        self._buffer = aligned_rows(self.n_unpenalised, len(self.order), basis.dtype)
        self._buffer[:] = basis

    def keep(self, wanted: np.ndarray) -> np.ndarray:
        """Drop the groups where `wanted` is false. Gives the former places of the columns left."""
        self.holds[self.groups[~wanted]] = False
        self.groups = self.groups[wanted]
        wanted = np.concatenate([np.ones(self.n_unpenalised, bool), wanted])
        widths = np.diff(self.starts)[wanted]
        places = expand_runs(self.starts[:-1][wanted], widths)
        if self._built:
            _compact(self._buffer, places)
            self._built = len(self.groups)
        self.starts, self.weights = offsets(widths), self.weights[wanted]
        return places

    def kkt_ratio(self, group: int, gradient: np.ndarray) -> float:
        """What `scan` bounds, exactly, for a group at level 1. `gradient` is members × classes."""
        layout, penalty = self.design.layout, self.design.penalty
        entries = self.maps[layout.map_starts[group] : layout.map_starts[group + 1]]
        mapping = np.diag(entries) if layout.diagonal else entries.reshape(-1, len(gradient))
        mapped = np.linalg.norm(mapping @ gradient, axis=1)
        return _dual_norm(mapped, penalty.l1, penalty.group * layout.weights[group])

    def scan(
        self,
        gradients: np.ndarray,
        levels: np.ndarray,
        residual_rms: np.ndarray,
        omitted_rms: np.ndarray,
    ) -> tuple[int, np.ndarray]:
        """How many leading levels no outside group enters at, and each group's top KKT ratio.

        A group's ratio is dual_norm(its map · its members' gradients) / level, rounded up here.
        `gradients` is levels × classes × features. `omitted_rms` is the root mean square of what
        they leave out of each residual; by Cauchy-Schwarz no column's product with that exceeds it.
        """
        design, errors = self.design, _SCAN_ERROR * residual_rms
        return _scan(
            gradients,
            design.layout,
            self.maps,
            design.penalty,
            levels,
            errors,
            omitted_rms,
            self.holds,
        )


def aligned_rows(count: int, length: int, dtype: Any) -> np.ndarray:
    """Each row is padded to start on a cache line."""
    return aligned((count, length + -length % ROW_MULTIPLE), dtype)


@kernel
def _dual_norm(gradient: np.ndarray, l1: float, group: float) -> float:
    return dual_norm(gradient, l1, group)


@kernel
def _compact(rows: np.ndarray, places: np.ndarray) -> None:
    for k in range(places.size):
        if places[k] != k:
            assign(rows[k], 1.0, rows[places[k]])


@kernel
def _build_columns(
    out: np.ndarray,
    layout: Layout,
    maps: np.ndarray,
    groups: np.ndarray,
    values: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    n_training: int,
) -> None:
    """Each group's map times its members, values[rows], in `order` and centred."""
    column, ordered = np.empty(order.size), np.empty(order.size)
    columns_made = members_used = 0
    for g in groups:
        size = layout.starts[g + 1] - layout.starts[g]
        start = layout.map_starts[g]
        for k in range(layout.widths[g]):
            if layout.diagonal:
                assign(column, maps[start + k], values[rows[members_used + k]])
            else:
                assign(column, maps[start + k * size], values[rows[members_used]])
                for j in range(1, size):
                    add_scaled(column, maps[start + k * size + j], values[rows[members_used + j]])
            for i in range(order.size):
                ordered[i] = column[order[i]]
            centre = 0.0
            for i in range(n_training):
                centre += ordered[i]
            centre /= n_training
            for i in range(order.size):
                out[columns_made, i] = ordered[i] - centre
            columns_made += 1
        members_used += size


@kernel
def _scan(
    gradients: np.ndarray,
    layout: Layout,
    maps: np.ndarray,
    penalty: Penalty,
    levels: np.ndarray,
    errors: np.ndarray,
    omitted_rms: np.ndarray,
    holds: np.ndarray,
) -> tuple[int, np.ndarray]:
    count, groups = levels.size, holds.size
    kkt_ratios = np.empty((count, groups), np.float32)
    norms = _class_norms(gradients)
    if groups == norms.shape[1]:  # group g is feature g, and no twin is left out
        for k in range(count):
            factor = 1.0 / (levels[k] * (penalty.l1 + penalty.group))
            for g in range(groups):
                kkt_ratios[k, g] = (abs(norms[k, g]) + errors[k]) * abs(maps[g]) * factor
    else:
        _group_kkt_ratios(gradients, norms, layout, maps, penalty, levels, errors, kkt_ratios)
    n_optimal, largest = count, np.zeros(groups, np.float32)
    for k in range(count - 1, -1, -1):
        entering = 0
        margin = np.float32(omitted_rms[k] / (levels[k] * (penalty.l1 + penalty.group)))
        for g in range(groups):
            entering += (kkt_ratios[k, g] + margin >= 1.0) & ~holds[g]
            largest[g] = max(largest[g], kkt_ratios[k, g] + margin)
        if entering:
            n_optimal = k
    return n_optimal, largest


@inner
def _class_norms(gradients: np.ndarray) -> np.ndarray:
    """Over the classes, levels × features. For one class, they keep their signs."""
    count, classes, p = gradients.shape
    if classes == 1:
        return gradients.reshape(count, p)
    squares = np.zeros((count, p), np.float32)
    for k in range(count):
        for c in range(classes):
            for j in range(p):
                squares[k, j] += gradients[k, c, j] ** 2
    return np.sqrt(squares)


@inner
def _group_kkt_ratios(
    gradients: np.ndarray,
    norms: np.ndarray,
    layout: Layout,
    maps: np.ndarray,
    penalty: Penalty,
    levels: np.ndarray,
    errors: np.ndarray,
    kkt_ratios: np.ndarray,
) -> None:
    """Fills `kkt_ratios`. A map amplifies the scan's error by about its Frobenius norm."""
    members, mapped = np.empty(layout.members.size), np.empty(layout.members.size)
    for g in range(layout.widths.size):
        first = layout.starts[g]
        start = layout.map_starts[g]
        width = layout.widths[g]
        size = layout.starts[g + 1] - first
        group = penalty.group * layout.weights[g]
        if size == 1:
            factor = abs(maps[start]) / (penalty.l1 + group)
            for k in range(levels.size):
                gradient = abs(norms[k, layout.members[first]])
                kkt_ratios[k, g] = (gradient + errors[k]) * factor / levels[k]
            continue
        squares = 0.0
        for entry in range(start, layout.map_starts[g + 1]):
            squares += maps[entry] ** 2
        amplification = np.sqrt(squares) / (penalty.l1 + group)
        for k in range(levels.size):
            if layout.diagonal:
                for j in range(size):
                    mapped[j] = maps[start + j] * norms[k, layout.members[first + j]]
                kkt_ratio = dual_norm(mapped[:size], penalty.l1, group)
            else:
                squares = 0.0
                for c in range(penalty.classes):
                    for j in range(size):
                        members[j] = gradients[k, c, layout.members[first + j]]
                    for row in range(width):
                        total = 0.0
                        for j in range(size):
                            total += maps[np.uint64(start + row * size + j)] * members[j]
                        squares += total**2
                kkt_ratio = np.sqrt(squares) / (penalty.l1 + group)
            kkt_ratios[k, g] = (kkt_ratio + errors[k] * amplification) / levels[k]
