"""How far selected clusters meet the conditions of the paper's theory.

The paper is Bühlmann, Rütimann, van de Geer and Zhang (2013). The canonical correlation ρ of two
clusters is the largest singular value of the product of their orthonormal bases.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from clusterlasso.clustering.bases import top_singular_value
from clusterlasso.numerics.compiled import kernel
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import Partition, expand_runs, offsets
from clusterlasso.numerics.threads import spread
from clusterlasso.numerics.vectors import orthonormalise
from clusterlasso.progress import progress
from clusterlasso.solver.whitening import scales_of, whiten_groups

_BATCH_CELLS = 1 << 20
_LEAST_BATCH, _MOST_BATCH = 64, 2048  # features
_COUNTED_BATCH = 4000  # features, where their covariances are counted from packed calls
_FIRST_BATCHES = 4  # compared before all others, to give those a ρ to beat
# Of a large cohort's variants, a selection with more members than the first is compared with its
# neighbours alone, since all others differ by chance. Beyond the second it gets no eigenvalue.
_MOST_COMPARED_WITH_ALL, _MOST_FOR_EIGENVALUE = 100, 1000
_NEIGHBOURS, _RUN = 100, 200  # variants: to either side at least, and that are compared at once
_MOST_MEMBERS = 2000  # for tightness, whose work grows with their square
_LEAST_EIGENVALUE = 1e-9  # below it, the Gram matrix counts as singular
_LEAST_NEW_SD = 1e-6  # that a member must add to a basis, or it counts as dependent
_RHO_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Diagnostics:
    """
    Attributes:
        tightness: each selected cluster's mean |r| between its members; 1 for a single feature.
        separation: its largest canonical correlation with any other cluster.
        min_eigenvalue: of the Gram matrix of the selected clusters, each whitened.
        compatibility: the paper's lower bound on the group compatibility constant, where the
            conditions of its theorem hold.
    """

    tightness: np.ndarray
    separation: np.ndarray
    min_eigenvalue: float | None
    compatibility: float | None


def tightness(members: np.ndarray) -> float:
    """`members` are standardised features, as rows. Very many are thinned evenly."""
    members = members[:: -(-len(members) // _MOST_MEMBERS)]
    size, n = members.shape
    if size == 1:
        return 1.0
    correlations = np.abs(members @ members.T) / n
    return float((correlations.sum() - correlations.trace()) / (size * (size - 1)))


def diagnose(matrix: Standardised, groups: Partition, selected: np.ndarray) -> Diagnostics:
    if selected.size == 0:
        return Diagnostics(np.empty(0), np.empty(0), None, None)
    if matrix.is_packed and groups.sizes[selected].sum() > _MOST_COMPARED_WITH_ALL:
        return _diagnose_locally(matrix, groups, selected)
    selection, eigenvalue, gram = _Selection.of(matrix, groups, selected), 0.0, None
    if len(selection.basis) < matrix.n:
        eigenvalue = _least_eigenvalue(gram := selection.basis @ selection.basis.T)
    separation = selection.largest_rho(np.ones(len(groups)))
    compatibility = None
    if gram is not None and eigenvalue > _LEAST_EIGENVALUE:
        compatibility = _compatibility(selection, gram, eigenvalue)
    return Diagnostics(selection.tightness, separation, eigenvalue, compatibility)


def _diagnose_locally(matrix: Standardised, groups: Partition, selected: np.ndarray) -> Diagnostics:
    """Among so many clusters the theorem's conditions never hold."""

    def of_run(run: np.ndarray) -> np.ndarray:
        selection = _Selection.of(matrix, groups, run)
        reach = groups.starts[[run[0], run[-1] + 1]] + [-_NEIGHBOURS, _NEIGHBOURS]
        first, end = np.searchsorted(groups.starts, reach).clip(max=len(groups))
        separation = selection.compare((first, end), weights, np.zeros(len(run))).clip(max=1)
        advance(len(run))
        return np.array([selection.tightness, separation])

    weights, eigenvalue = np.ones(len(groups)), None
    runs = np.split(selected, np.flatnonzero(np.diff(groups.starts[selected] // _RUN)) + 1)
    with progress("comparing clusters", len(selected)) as advance:
        tight, separation = np.hstack(spread(of_run, runs))
    members, starts = groups.members_of(selected), offsets(groups.sizes[selected])
    if len(members) <= _MOST_FOR_EIGENVALUE:
        half = _products_with_bases(matrix.n * matrix.gram(members), matrix, members, starts)[0]
        eigenvalue = _least_eigenvalue(_products_with_bases(half.T, matrix, members, starts)[0])
    return Diagnostics(tight, separation, eigenvalue, None)


def _least_eigenvalue(gram: np.ndarray) -> float:
    return float(np.linalg.eigvalsh(gram).min(initial=1.0).clip(0))


@dataclass(frozen=True)
class _Selection:
    """The selected clusters. `basis` has the orthonormal rows of each, from its `starts`."""

    matrix: Standardised
    groups: Partition
    selected: np.ndarray
    basis: np.ndarray
    starts: np.ndarray
    tightness: np.ndarray

    @classmethod
    def of(cls, matrix: Standardised, groups: Partition, selected: np.ndarray) -> "_Selection":
        values, sizes = matrix.take(groups.members_of(selected)), groups.sizes[selected]
        tight = np.array([tightness(part) for part in np.split(values, sizes.cumsum()[:-1])])
        return cls(matrix, groups, selected, *_bases(values, sizes), tight)

    def compare(self, batch: tuple[int, int], weights: np.ndarray, best: np.ndarray) -> np.ndarray:
        """`best`, raised to each selected cluster's largest weight × ρ over this range of them."""
        matrix, others = self.matrix, np.arange(*batch)
        members, sizes = self.groups.members_of(others), self.groups.sizes[others]
        basis = self.basis.astype(np.float64 if matrix.in_memory else np.float32, copy=False)
        if matrix.has_cheap_covariances(offsets(sizes)):
            products = matrix.times(basis, members)
            cross, starts = _products_with_bases(products, matrix, members, offsets(sizes))
        else:
            rows, starts = _bases(matrix.take(members), sizes)
            cross = basis @ rows.astype(basis.dtype, copy=False).T
        updated, same = best.copy(), self.selected - batch[0]
        _update_largest_rho(cross, self.starts, starts, same, weights[others], updated)
        return updated

    def largest_rho(self, weights: np.ndarray) -> np.ndarray:
        """For each selected cluster, the largest weight × ρ over the other clusters."""
        matrix, groups, best = self.matrix, self.groups, np.zeros(len(self.selected))

        def of_batch(batch: tuple[int, int]) -> np.ndarray:
            advance(groups.starts[batch[1]] - groups.starts[batch[0]])
            return self.compare(batch, weights, best)

        # A cluster's nearest rival is mostly its neighbour, and once found it rules out the rest.
        counted = matrix.has_cheap_covariances(groups.starts)
        width = max(_LEAST_BATCH, min(_BATCH_CELLS // matrix.n, _MOST_BATCH))
        batches = groups.batches(_COUNTED_BATCH if counted else width)
        near = [b for b in batches if ((b[0] <= self.selected) & (self.selected < b[1])).any()]
        far = sorted(set(batches) - set(near))
        with progress("comparing clusters", matrix.p) as advance:
            for stage in (near[:_FIRST_BATCHES], near[_FIRST_BATCHES:], far):
                best = np.max([best, *spread(of_batch, stage)], axis=0)
        return best.clip(max=weights.max())


def _compatibility(selection: _Selection, gram: np.ndarray, eigenvalue: float) -> float | None:
    """(1 − 3s · ρ_out · m̄_S / (Λ² m̄))² Λ², if the bracket is positive and ρ_in < 1/s.

    The s selected clusters have the mean size m̄_S, and all have m̄. Λ² is `eigenvalue`. With each
    ρ weighted by m̄ / √(m₁m₂), ρ_in is the largest among the selected, and ρ_out to the others.
    """
    sizes, selected = selection.groups.sizes, selection.selected
    count, starts = len(selected), selection.starts
    weights = np.sqrt(sizes.mean() / sizes)
    rho_in = np.zeros(count)
    _update_largest_rho(gram, starts, starts, np.arange(count), weights[selected], rho_in)
    if (rho_in * weights[selected]).max() >= 1 / count:
        return None
    to_others = weights.copy()
    to_others[selected] = 0.0
    rho_out = (selection.largest_rho(to_others) * weights[selected]).max()
    shortfall = rho_out * 3 * count / (eigenvalue * sizes.mean() / sizes[selected].mean())
    return float((1 - shortfall) ** 2 * eigenvalue) if shortfall < 1 else None


def _products_with_bases(
    products: np.ndarray, matrix: Standardised, members: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From products with the members, those with the rows of `_bases`, and where runs start."""
    covariances = matrix.covariances(members, starts, np.ones((1, matrix.n), bool))
    (maps,), ranks = whiten_groups(covariances, starts, scales_of(covariances, starts))
    sizes = np.diff(starts).repeat(ranks)
    entries = (
        maps / np.sqrt(matrix.n),
        expand_runs(starts[:-1].repeat(ranks), sizes),
        offsets(sizes),
    )
    mapping = csr_array(entries, (len(sizes), len(members)), dtype=products.dtype)
    return np.ascontiguousarray((mapping @ products.T).T), offsets(ranks)


def _bases(values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal rows for each run of members, made in place, and where each run's start."""
    starts = _orthonormalise_runs(values, sizes)
    return values[: starts[-1]], starts


@kernel
def _orthonormalise_runs(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    n = values.shape[1]
    least_norm = _LEAST_NEW_SD * n**0.5
    starts, rows = np.zeros(sizes.size + 1, np.int64), np.arange(len(values))
    source = kept = 0
    for g in range(sizes.size):
        for _ in range(sizes[g]):
            for i in range(n):
                values[kept, i] = values[source, i]
            source += 1
            if kept - starts[g] < n - 1:
                kept += orthonormalise(values[kept], values, rows[starts[g] : kept], least_norm)
        starts[g + 1] = kept
    return starts


@kernel
def _update_largest_rho(
    cross: np.ndarray,
    row_starts: np.ndarray,
    column_starts: np.ndarray,
    same: np.ndarray,
    weights: np.ndarray,
    best: np.ndarray,
) -> None:
    """Raises best[a] to the largest weights[b] · ρ(a, b). `cross` has the bases' products.

    Row block a and column block same[a] are one cluster. A block's sum of squares is at least
    ρ², which rules out most without a singular value.
    """
    column_squares = np.empty(cross.shape[1], cross.dtype)
    for a in range(best.size):
        block = cross[row_starts[a] : row_starts[a + 1]]
        column_squares[:] = 0
        for k in range(len(block)):
            for j in range(column_squares.size):
                column_squares[j] += block[k, j] ** 2
        for b in range(weights.size):
            first, last, total = column_starts[b], column_starts[b + 1], 0.0
            for j in range(first, last):
                total += column_squares[j]
            if b == same[a] or total * weights[b] ** 2 <= best[a] ** 2:
                continue
            pair = block[:, first:last].astype(np.float64)
            pair = pair.T.copy() if len(pair) > last - first else pair
            value = top_singular_value(pair, best[a] / weights[b], _RHO_TOLERANCE)
            best[a] = max(best[a], weights[b] * value)
