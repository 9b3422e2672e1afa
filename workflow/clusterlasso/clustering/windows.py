"""Clustering along chromosomes, one window at a time, with borders between tight blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, TypeVar

import numpy as np

from clusterlasso.numerics.compiled import kernel
from clusterlasso.numerics.matrix import BlockSource, Standardised
from clusterlasso.numerics.partition import Partition
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.progress import progress

Result = TypeVar("Result")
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
    for members, local in each_window(read, windows, cluster, part, parts, read_for_borders):
        labels[members] = members[np.unique(local, return_index=True)[1]][local]
    return labels


@workers()
def each_window(
    read: Callable[[np.ndarray], Standardised],
    windows: Windows,
    task: Callable[[Standardised], Result],
    part: int,
    parts: int,
    read_for_borders: Callable[[np.ndarray], Standardised] | None,
) -> list[tuple[np.ndarray, Result]]:
    """The features of each of this part's windows, with what `task` makes of them."""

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

    def of_window(span: tuple[int, int]) -> tuple[np.ndarray, Result]:
        members = windows.order[span[0] : span[1]]
        result = task(read(members))
        advance(1)
        return members, result

    first, last = len(windows) * part // parts, len(windows) * (part + 1) // parts
    with progress("windows", last - first) as advance:
        return spread(of_window, pairwise(spread(border, range(first, last + 1))))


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
