"""Features grouped by label, in the flat form that compiled code can walk."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np


def renumber(labels: np.ndarray) -> np.ndarray:
    """Labels 0, 1, ... in order of first appearance."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def offsets(sizes: np.ndarray) -> np.ndarray:
    """Where each of these consecutive runs starts, and where the last ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def expand_runs(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The indices start, start + 1, ... of each run, joined."""
    ends = sizes.cumsum()
    return (starts - ends + sizes).repeat(sizes) + np.arange(ends[-1] if ends.size else 0)


@dataclass(frozen=True)
class Partition:
    """Group g holds the features members[starts[g]:starts[g + 1]]."""

    members: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray

    @classmethod
    def from_labels(cls, labels: np.ndarray) -> "Partition":
        """Groups are numbered as `renumber` numbers them."""
        labels = renumber(labels)
        sizes = np.bincount(labels)
        return cls(np.argsort(labels, kind="stable"), offsets(sizes), sizes)

    @classmethod
    def singletons(cls, count: int) -> "Partition":
        return cls(np.arange(count), np.arange(count + 1), np.ones(count, np.int64))

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, group: int) -> np.ndarray:
        return self.members[self.starts[group] : self.starts[group + 1]]

    def members_of(self, groups: np.ndarray) -> np.ndarray:
        if len(self.members) == len(self.sizes):
            return self.members[groups]
        return self.members[expand_runs(self.starts[groups], self.sizes[groups])]

    def batches(self, features: int) -> list[tuple[int, int]]:
        """Ranges of whole groups with about this many features each."""
        return batch_ranges(self.starts, features)


def batch_ranges(starts: np.ndarray, size: int) -> list[tuple[int, int]]:
    """Ranges of whole runs, each range about `size` long."""
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], size))
    return list(pairwise(np.unique([*cuts, len(starts) - 1]).tolist()))
