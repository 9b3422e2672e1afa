"""Canonical-correlation clustering: Algorithm 1 of the paper, exactly.

Merging goes pair by pair, which is cheapest when few merges come before the snowball, as in
expression data. Where many do, it jumps ahead in rounds and afterwards replays the merges inside
each new cluster. Both ways give the same path.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from clusterlasso.clustering.bases import TIE, Clusters
from clusterlasso.clustering.greedy import PAUSED, SATURATED, merge_greedily
from clusterlasso.clustering.merges import labels_after
from clusterlasso.clustering.rounds import close_above, feature_bounds
from clusterlasso.errors import InputError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import Partition, offsets, renumber
from clusterlasso.numerics.threads import workers
from clusterlasso.progress import progress

_Merge = tuple[float, int, int]


@dataclass(frozen=True)
class CanonicalPartition:
    """`path[b]` is the largest correlation between clusters after b merges; the cut is at `cut`."""

    labels: np.ndarray
    tau: float
    path: np.ndarray
    cut: int


@workers()
def cluster_canonical(
    matrix: Standardised, tau: float | str = "auto", max_size: int | None = None
) -> CanonicalPartition:
    """With `max_size`, merges that would exceed it are skipped; "auto" finds τ without the cap."""
    if tau != "auto" and (isinstance(tau, str) or not 0 <= tau <= 1):
        raise InputError(f"tau must be 'auto' or a number from 0 to 1, not {tau!r}.")
    if max_size is not None and not (isinstance(max_size, int | np.integer) and max_size >= 1):
        raise InputError(f"max_size must be a whole number of at least 1, not {max_size!r}.")
    if tau == "auto" and max_size:
        tau = cluster_canonical(matrix).tau
    varying = np.flatnonzero(matrix.inverse_scale)  # a constant correlates with nothing
    basis = matrix.take(varying)
    basis /= np.sqrt(matrix.n)
    stop = -1.0 if tau == "auto" else float(tau)
    pairs, path, saturated = _merge_path(basis, stop, int(max_size or 0))

    if saturated and path.size > 1 and path[-2] >= 1 - TIE:  # end at the first forced 1
        pairs, path = pairs[:-1], path[:-1]
    cut = len(pairs)
    if tau == "auto":
        cut = int(np.argmax(path <= path.min() + TIE)) if path.size else 0
        stop = float(path[cut]) if path.size else 0.0
    labels = labels_after(varying[pairs[:cut]], matrix.p)
    if saturated and tau != "auto":  # what is left would join the saturated cluster at ρ = 1
        labels[varying] = -1
    return CanonicalPartition(renumber(labels), stop, path, cut)


def patience(samples: int, features: int) -> int:
    """Single merges to make before a jump is worth trying: they cost about one round."""
    return 200 + samples + features // 12


def _merge_path(
    basis: np.ndarray, tau: float, max_size: int
) -> tuple[np.ndarray, np.ndarray, bool]:
    count, samples = basis.shape
    if count < 2:
        return np.empty((0, 2), int), np.empty(0), False
    clusters = Clusters.of(basis, np.ones(count, int), np.ones(count, int))
    single = _single(basis)
    clusters.bound[:] = feature_bounds(single)
    budget = patience(samples, count)
    too_low = tau if tau >= 0 else float(np.quantile(clusters.bound, 0.05))
    pairs, values, status = [], [], PAUSED
    with progress("merges", None) as advance:
        while True:
            status, merged, found = merge_greedily(single, clusters, tau, max_size, budget)
            pairs.append(merged)
            values.append(found)
            advance(len(merged))
            if status != PAUSED:
                return np.concatenate(pairs), np.concatenate(values), status == SATURATED
            lowest = float(found.min())
            # A jump that ends in one cluster only shows that its threshold was too low.
            for _ in range(0 if max_size else 3):
                threshold = tau if too_low == tau else (too_low + lowest) / 2
                if np.count_nonzero(clusters.bound > threshold) < budget / 2:
                    break
                trial = clusters.copy()
                new_names = close_above(trial, threshold)
                if new_names is None:
                    too_low = float(np.nextafter(threshold, 1))
                    continue
                merges = np.array(_replay(clusters, new_names)).reshape(-1, 3)
                values.append(merges[:, 0])
                pairs.append(merges[:, 1:].astype(int))
                clusters, single = trial, _single(trial.basis)
                advance(len(merges))
                break


def _single(basis: np.ndarray) -> np.ndarray:
    return basis.T.astype(np.float32, order="C")


def _replay(before: Clusters, new_names: np.ndarray) -> list[_Merge]:
    """The merges of a jump in Algorithm 1's order. None of them joins two of its new clusters,
    so each has an order of its own, and the whole takes the highest of their next merges."""
    names = np.flatnonzero(before.size)
    groups = Partition.from_labels(new_names[names])
    names = names[groups.members]
    rows, ranks = before.rows_of(names), before.rank[names]
    starts = offsets(ranks)
    runs = []
    for g in np.flatnonzero(groups.sizes > 1):
        parts = slice(groups.starts[g], groups.starts[g + 1])
        own = rows[starts[parts.start] : starts[parts.stop]]
        inside = Clusters.of(before.basis[own], ranks[parts], before.size[names[parts]])
        _, pairs, values = merge_greedily(_single(inside.basis), inside, -1.0, 0, len(own))
        runs.append(zip(values.tolist(), *before.owner[own[pairs]].T.tolist(), strict=True))
    return list(heapq.merge(*runs, key=lambda merge: -merge[0]))
