"""Clustering along chromosomes, one window at a time, with borders between tight blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from clusterlasso.numerics.compiled import kernel
from clusterlasso.numerics.matrix import BlockSource, Standardised, stays_packed
from clusterlasso.numerics.packed_matrix import Packed
from clusterlasso.numerics.partition import Partition
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.numerics.views import standardised
from clusterlasso.progress import progress

_SUBSAMPLE_SIZE = 1024  # at most so many place a border
# A packed window is held as its correlation matrix if it has over so many samples for each
# feature, or if it only places a border and has under so many features.
_SAMPLES_PER_FEATURE = 3
_SUBSAMPLE_FEATURES = 2000
_MIN_MOVABLE_WIDTH = 4  # next to a narrower window a border stays
_CROSSING_DECIMALS = 2  # cuts that tie to so many go to the one nearest the nominal border


class ColumnSource(BlockSource, Protocol):
    @property
    def sites(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each feature's chromosome and position, if features have a place."""

    def stored(self, features: np.ndarray) -> np.ndarray:
        """samples × these features, negative where a genotype is missing."""

    def columns(self, features: np.ndarray) -> np.ndarray:
        """The same, with those filled in."""


@dataclass(frozen=True)
class Windows:
    """Window k is about order[borders[k]:borders[k + 1]]; `fixed` borders end a chromosome."""

    order: np.ndarray
    borders: np.ndarray
    fixed: np.ndarray
    width: int

    @classmethod
    def along(cls, chromosomes: np.ndarray, positions: np.ndarray, width: int) -> "Windows":
        """A feature of position 0 is unplaced, and stays behind its predecessor in the file."""
        groups = Partition.from_labels(chromosomes)
        order, borders = [], [0]
        for g in range(len(groups)):
            members = groups[g]
            placed = np.where(positions[members] > 0, np.arange(len(members)), 0)
            inherited = positions[members][np.maximum.accumulate(placed)]
            order.append(members[np.argsort(inherited, kind="stable")])
            count = -(-len(members) // width)
            borders += (borders[-1] + np.arange(1, count + 1) * len(members) // count).tolist()
        return cls(np.concatenate(order), np.array(borders), np.isin(borders, groups.starts), width)

    def __len__(self) -> int:
        return len(self.borders) - 1


def windows_of(features: ColumnSource, width: int) -> Windows:
    """Along the chromosomes, or along the file where features have no place."""
    unplaced = np.zeros(features.shape[1], int)
    return Windows.along(*features.sites or (unplaced, unplaced), width)


def read_window(source: Any, features: np.ndarray, subsample: bool = False) -> Standardised:
    """Of a `ColumnSource`. If `subsample`, so many of a cohort's samples as place a border."""
    n = source.shape[0]
    if stays_packed(source):
        samples = np.arange(0, n, -(-n // _SUBSAMPLE_SIZE) if subsample else 1)
        window = Packed(source, samples, features)
        if n > _SAMPLES_PER_FEATURE * window.p or (subsample and window.p < _SUBSAMPLE_FEATURES):
            return window.window(np.arange(window.p))
        return window
    return standardised(source.columns(features))


@workers()
def cluster_windows(
    read: Callable[[np.ndarray], Standardised],
    windows: Windows,
    cluster: Callable[[Standardised], np.ndarray],
    part: int = 0,
    parts: int = 1,
    read_for_borders: Callable[[np.ndarray], Standardised] | None = None,
) -> np.ndarray:
    """Label each feature by the first member of its cluster, or -1 outside this part.

    `read` gives a window of these features, and `read_for_borders` may give a cheaper one.
    The labels do not depend on the number of parts.
    """
    labels = np.full(len(windows.order), -1)

    def border(k: int) -> int:
        nominal = int(windows.borders[k])
        if windows.fixed[k]:
            return nominal
        narrower_width = min(nominal - windows.borders[k - 1], windows.borders[k + 1] - nominal)
        if narrower_width < _MIN_MOVABLE_WIDTH:
            return nominal
        # It moves by under half a window, judged on three quarters of one on either side.
        reach = 3 * narrower_width // 4
        around = windows.order[nominal - reach : nominal + reach]
        return nominal + _weakest_cut((read_for_borders or read)(around), narrower_width // 2 - 1)

    def cluster_window(span: tuple[int, int]) -> None:
        members = windows.order[span[0] : span[1]]
        local_labels = cluster(read(members))
        labels[members] = members[np.unique(local_labels, return_index=True)[1]][local_labels]
        advance(1)

    first, last = len(windows) * part // parts, len(windows) * (part + 1) // parts
    with progress("windows", last - first) as advance:
        spread(cluster_window, pairwise(spread(border, range(first, last + 1))))
    return labels


def _weakest_cut(window: Standardised, max_shift: int) -> int:
    """The shift from the middle, up to `max_shift`, that separates the least tight correlation."""
    crossing = _crossings(window.correlations(slice(None), slice(None)))
    middle = window.p // 2
    shifts = np.array(sorted(range(-max_shift, max_shift + 1), key=abs))
    return int(shifts[np.argmin(crossing[middle + shifts - 1].round(_CROSSING_DECIMALS))])


@kernel
def _crossings(correlations: np.ndarray) -> np.ndarray:
    """The sum of r⁸ over the pairs that a cut after each feature separates."""
    changes = np.zeros(len(correlations))
    for a in range(len(correlations)):
        row, total = correlations[a], 0.0
        for b in range(row.size):
            total += (row[b] * row[b]) ** 4 * ((b > a) - np.float64(b < a))
        changes[a] = total
    return changes.cumsum()
