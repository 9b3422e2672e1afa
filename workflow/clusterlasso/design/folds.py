"""Assignment of samples to folds, keeping groups together and classes in proportion."""

from collections.abc import Sequence

import numpy as np

from clusterlasso.errors import InputError

NO_FOLDS = (
    "The cluster Lasso, fine-mapping and the polygenic model are skipped: their folds need 6 "
    "samples, and 3 of each class."
)
_TIE_BREAK = 1e-12  # between folds that are equally short of a group's classes, the emptier wins


def assign_folds(
    n: int,
    count: int,
    rng: np.random.Generator,
    classes: np.ndarray | None = None,
    groups: np.ndarray | None = None,
    largest_first: bool = True,
) -> np.ndarray:
    """A fold from 0 to count − 1 for each sample. `classes` count from 0.

    Placing the largest groups first gives more even folds, but much the same ones every time.
    """
    units = n if groups is None else len(np.unique(groups))
    if not 2 <= count <= units:
        kind = "samples" if groups is None else "groups"
        raise InputError(f"{count} folds cannot be made of {units} {kind}. Use 2 to {units} folds.")
    strata = np.zeros(n, int) if classes is None else classes.astype(int)
    if groups is None:
        order = rng.permutation(n)
        folds = np.empty(n, np.int64)
        folds[order[np.argsort(strata[order], kind="stable")]] = np.arange(n) % count
        return folds

    # Each group goes to the fold that is shortest of its classes.
    unit_of = np.unique(groups, return_inverse=True)[1]
    shares = np.zeros((units, strata.max() + 1))
    np.add.at(shares, (unit_of, strata), 1 / np.bincount(strata)[strata])
    order = rng.permutation(units)
    if largest_first:
        order = order[np.argsort(-np.bincount(unit_of)[order], kind="stable")]
    filled, fold_of = np.zeros((count, shares.shape[1])), np.empty(units, np.int64)
    for unit in order:
        fold_of[unit] = np.argmin(filled @ shares[unit] + _TIE_BREAK * filled.sum(axis=1))
        filled[fold_of[unit]] += shares[unit]
    return fold_of[unit_of]


def check_folds(folds: np.ndarray, required: np.ndarray | None, names: Sequence[str] = ()) -> None:
    """Refuse folds that leave a training set with nothing to learn from.

    `required` is as `Family.required_classes` gives it, and `names` are those of its classes.
    """
    sizes = np.unique(folds, return_counts=True)[1]
    if len(sizes) < 2 or len(folds) - sizes.max() < 2:
        raise InputError("The folds must leave at least 2 samples to train on in every fold.")
    for k in [] if required is None else np.unique(required[required >= 0]):
        if np.ptp(folds[required == k]) == 0:
            raise InputError(
                f"All samples of one class, {names[k] if names else f'number {k} in sort order'}, "
                "are in one fold, so that fold's training set lacks it. Each class must occur in "
                "at least 2 folds: merge it with another, leave it out, or use other folds."
            )
