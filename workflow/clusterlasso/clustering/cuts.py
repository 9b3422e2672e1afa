"""Where a tree of average linkage is cut, and the clusters that this gives."""

from bisect import bisect_left

import numpy as np
from scipy.special import stdtrit

from clusterlasso.numerics.partition import renumber
from clusterlasso.records.dataset import Tree

_ROUNDING = 1e-12  # a merge this little above a cut counts as below it
_IDENTICAL = 1e-6  # the height of identical features, with the rounding of packed genotypes
_LD = {"tight": 0.9, "loose": 0.7}  # |r|: the r² of 0.8 and 0.5 by which variants are tagged
# For other features: so far from the |r| of unrelated ones towards that of nearest neighbours.
_TOWARDS_NEAREST = {"tight": 0.85, "loose": 0.65}
_UNRELATED_PAIRS = 0.75  # the tree has joined this share of all pairs by the time it joins those
_CHANCE_PARTNERS = 0.05  # the share of unrelated features that a cut may pair by chance
_LEAST_BRANCH = 0.25  # of the cap. A smaller branch is a straggler, and no cluster of its own


def heights(tree: Tree) -> np.ndarray:
    """Of its merges, rising."""
    return np.sort(tree.gaps[np.isfinite(tree.gaps)])


def merges_to(tree: Tree, height: float | None = None, clusters: int | None = None) -> int:
    """The merges below a height, or that leave so many clusters, or before the largest gap."""
    rising = heights(tree)
    if height is not None:
        return int(np.searchsorted(rising, height + _ROUNDING, "right"))
    if clusters is not None:
        return min(max(len(tree.order) - clusters, 0), len(rising))
    return int(np.argmax(np.diff(rising))) + 1 if len(rising) > 1 else 0


def labels_of(tree: Tree, merges: int, max_size: int | None = None) -> np.ndarray:
    """Each feature's cluster after so many merges, with a branch over `max_size` divided."""
    is_first = np.ones(len(tree.order), bool)
    is_first[np.argsort(tree.gaps, kind="stable")[:merges]] = False
    borders = np.append(np.flatnonzero(is_first), len(is_first))
    cap = max_size or len(is_first)
    waiting = [(borders[k], borders[k + 1]) for k in np.flatnonzero(np.diff(borders) > cap)]
    while waiting:
        start, end = waiting.pop()
        if end - start > cap and (place := _division(tree.gaps[start + 1 : end], cap)):
            is_first[start + place] = True
            waiting += [(start, start + place), (start + place, end)]
    return renumber(is_first.cumsum()[np.argsort(tree.order)])


def cut_at(tree: Tree, height: float, max_size: int | None = None) -> np.ndarray:
    return labels_of(tree, merges_to(tree, height), max_size)


def height_of(tree: Tree, cut: str, genotypes: bool) -> float:
    """Of the cut "tight" or "loose". No cut joins features that chance could have made as alike."""
    by_chance = critical_correlation(tree.freedom, _CHANCE_PARTNERS / len(tree.order))
    if genotypes:
        return 1 - max(_LD[cut], by_chance)
    gaps = np.minimum(tree.gaps, 1)
    nearest = 1 - np.median(np.minimum(gaps, np.roll(gaps, -1)))  # where each first joins another
    rising, all_pairs = np.sort(gaps), len(gaps) ** 2

    def pairs_joined(height: float) -> int:
        return np.square(np.bincount(np.cumsum(gaps > height))).sum()

    unrelated = 1 - rising[bisect_left(rising, _UNRELATED_PAIRS * all_pairs, key=pairs_joined)]
    return 1 - float(max(unrelated + _TOWARDS_NEAREST[cut] * (nearest - unrelated), by_chance))


def critical_correlation(freedom: int, level: float) -> float:
    """The |r| that two unrelated features exceed with this probability."""
    if freedom < 2:
        return 1.0
    t = stdtrit(freedom - 1, 1 - level / 2)
    return float(t / np.sqrt(t**2 + freedom - 1))


def _division(gaps: np.ndarray, cap: int) -> int:
    """The size of a branch's first part, or 0 if its features are identical.

    A branch that grew by single features has no natural division. It is cut at the weakest link
    that leaves the fewest parts, and parts of similar size.
    """
    first = np.arange(1, len(gaps) + 1)
    second, can_part = first[::-1], gaps > _IDENTICAL
    smaller, top = np.minimum(first, second), int(gaps.argmax())
    if not can_part.any() or smaller[top] >= _LEAST_BRANCH * cap:
        return (top + 1) * bool(can_part.any())
    are_fewest = -(-first // cap) - (-second // cap) == -(-(len(gaps) + 1) // cap)
    even = can_part & are_fewest & (smaller >= cap // 2)
    return int(np.argmax(gaps * even) if even.any() else np.argmax(smaller * can_part)) + 1
