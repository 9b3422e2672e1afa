"""Which samples of a response stay together in folds and permutations."""

from typing import Protocol

import numpy as np

from clusterlasso.errors import counted, examples
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Design

LEAST_GROUPS = 8  # with fewer, changing their signs cannot reach a p of 0.01
_LEAST_GROUPS_IN_CLASS = 3  # each class must be spread over several folds


class Identified(Protocol):
    @property
    def samples(self) -> list[str]: ...

    @property
    def kin(self) -> dict[str, list[str]]:
        """The columns of ids that samples may share, such as FID."""


def dependent_samples(
    variables: Identified,
    relatives: tuple[np.ndarray, np.ndarray],
    rows: np.ndarray,
    named_groups: np.ndarray | None,
    folds: np.ndarray | None,
    strata: np.ndarray | None,
    notes: Notes,
) -> tuple[np.ndarray | None, np.ndarray | None, bool]:
    """The groups for folds, those for the tests of genes, and whether the first part samples that
    depend on each other.

    `relatives` are the clear and the likely ones. `named_groups` are those of `cv.group_by`, and
    `folds` those of `cv.fold_column`. Kin and relatives join them only where that is sound.
    """
    kin = _kin_groups(variables, rows) if named_groups is None else None
    clear, likely = map(_numbered, relatives)
    # A few borderline pairs are ordinary biology. Many are a design with replicates.
    tiers = [likely, clear] if 2 * np.count_nonzero(_has_partner(likely)) > len(rows) else [clear]
    declared = kin if named_groups is None else named_groups
    options = [joined(declared, alike) for alike in tiers] + [declared] * (declared is not None)
    if named_groups is None:
        options += tiers
    groups = next((option for option in options if _is_sound(option, folds, strata)), named_groups)

    # Where most samples have relatives, the distant ones in other groups still predict each other.
    splits_dependent = len(tiers) > 1 and (groups is None or _links_kept(likely, groups) < 1)
    kinds = (
        (kin, f"share a {' or '.join(variables.kin)}"),
        (tiers[0], "are replicates or close relatives"),
    )
    for alike, what in kinds:
        if alike is None or not (involved := _has_partner(alike)).any():
            continue
        first = [variables.samples[row] for row in rows[alike == alike[involved][0]][:3]]
        finding = f"{counted(involved.sum(), 'sample')} {what}, such as {examples(first)}."
        kept = 0.0 if groups is None else _links_kept(alike, groups)
        if kept == 1:
            notes.say(f"{finding} They stay together in folds and permutations.")
        elif kept > 0.5 and declared is not None:
            notes.say(f"{finding} Most stay together in folds and permutations.")
        else:
            splits_dependent = True
            notes.warn(
                f"{finding} They cannot all be kept together in folds and permutations, so their "
                "likeness can pass for a signal. Set 'cv.group_by' to a column that tells the "
                "patients or families apart."
            )
    if named_groups is not None:
        return groups, named_groups, splits_dependent
    # A test needs no folds, so it can do with fewer groups.
    replicates = options[0] if splits_dependent else groups
    groups, replicates = (
        found if found is not None and _has_partner(found).any() else None
        for found in (groups, replicates)
    )
    return groups, replicates, splits_dependent


def exchangeable_groups(design: Design) -> np.ndarray | None:
    """Those that a permutation keeps whole: also the blocks, if they hold repeats of a unit."""
    has_repeats = design.blocks.any() and np.bincount(design.units).max() > 1
    return joined(design.grouping, design.blocks) if has_repeats else design.grouping


def _kin_groups(variables: Identified, rows: np.ndarray) -> np.ndarray | None:
    """A FID of 0 is unknown, and an id that all samples share says nothing."""
    kin = None
    for name, cells in variables.kin.items():
        unknown, ids = ("0", "") if name == "FID" else ("",), [cells[row] for row in rows]
        if len(set(ids)) > 1:
            ids = [f"\0{i}" if kin_id in unknown else kin_id for i, kin_id in enumerate(ids)]
            kin = joined(kin, _numbered(np.array(ids, object)))
    return kin


def _numbered(ids: np.ndarray) -> np.ndarray:
    return np.unique(ids, return_inverse=True)[1]


def _has_partner(groups: np.ndarray) -> np.ndarray:
    return np.bincount(groups)[groups] > 1


def joined(first: np.ndarray | None, second: np.ndarray) -> np.ndarray:
    """Samples get one number if a chain of groups of either kind links them."""
    if first is None or not _has_partner(second).any():
        return second if first is None else first
    while True:  # each takes the least number among those that it shares a group with
        least = np.full(second.max() + 1, len(first))
        np.minimum.at(least, second, first)
        merged = np.arange(first.max() + 1)
        np.minimum.at(merged, first, least[second])
        if np.array_equal(merged[first], first):
            return _numbered(first)
        first = merged[first]


def _links_kept(alike: np.ndarray, groups: np.ndarray) -> float:
    """The share of the links that hold `alike` together that lie inside a group."""
    pieces = len(np.unique(alike * len(groups) + groups))
    return (len(alike) - pieces) / (len(alike) - alike.max() - 1)


def _is_sound(
    groups: np.ndarray | None, folds: np.ndarray | None, strata: np.ndarray | None
) -> bool:
    """Enough groups of each class, none too large, and none that given folds would split."""
    if groups is None:
        return False
    sizes = np.bincount(groups)
    if len(sizes) < LEAST_GROUPS or 3 * sizes.max() > len(groups):
        return False
    if strata is not None and any(
        len(set(groups[strata == c])) < _LEAST_GROUPS_IN_CLASS for c in set(strata) - {-1}
    ):
        return False
    return folds is None or len(np.unique(groups * len(folds) + folds)) == len(sizes)
