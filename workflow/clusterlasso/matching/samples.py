"""Samples in Python's objects, which may have labels. Files' are joined in
`preparation.samples`."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from clusterlasso.errors import InputError, examples
from clusterlasso.numerics.partition import renumber

if TYPE_CHECKING:
    import pandas as pd


def in_order_of(samples: "pd.Index", values: "pd.DataFrame", argument: str) -> "pd.DataFrame":
    """By their index, as `adata.obs[name] = values` has it, unless that only numbers the rows."""
    labels, samples = values.index.astype(str), samples.astype(str)
    is_numbered = values.index.dtype.kind in "iu"
    is_default = is_numbered and np.array_equal(values.index, np.arange(len(values)))
    if labels.equals(samples) or is_default or (is_numbered and not samples.isin(labels).all()):
        return values
    if not samples.isin(labels).any():
        warnings.warn(
            f"{argument} is indexed by {examples(labels, 3)}, but the samples are "
            f"{examples(samples, 3)}. So they are paired by position.",
            stacklevel=2,
        )
        return values
    if not labels.is_unique or not samples.is_unique:
        raise InputError(f"{argument} cannot be matched to X: its index, or X's, repeats a name.")
    return values.set_axis(labels).reindex(samples)


def warn_of_order(X: Any, **others: Any) -> None:
    """scikit-learn pairs by position, even where the indices show another order."""
    for argument, values in others.items():
        ours, theirs = (getattr(one, "index", None) for one in (X, values))
        if ours is None or theirs is None or callable(ours) or callable(theirs):
            continue
        if not ours.equals(theirs) and {*ours} == {*theirs}:
            warnings.warn(
                f"X and {argument} have the same index in different orders, but are paired by "
                f"position. Pass {argument}.loc[X.index].",
                stacklevel=2,
            )


def numbered_groups(groups: Any, n: int) -> np.ndarray | None:
    """From 0, given one id for each sample."""
    if groups is None:
        return None
    from pandas import isna

    ids = np.asarray(groups)
    if ids.shape != (n,) or isna(ids).any():
        raise InputError(f"groups must have one id for each of the {n} samples, with none missing.")
    return renumber(ids.astype(str))
