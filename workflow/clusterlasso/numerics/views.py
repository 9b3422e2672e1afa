"""The standardised view that suits a matrix's form and size."""

from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.numerics.matrix import ArraySource, BlockSource, Standardised, stays_packed
from clusterlasso.numerics.packed_matrix import Packed


def standardised(X: Any, samples: np.ndarray | None = None) -> Standardised:
    """Wrap an array, a data frame, a sparse matrix, or these samples of a block source."""
    if isinstance(X, Standardised):
        return X
    if stays_packed(X):
        return Packed(X, samples)
    if isinstance(X, BlockSource):
        return Standardised(X, samples)
    values = np.asarray(X.toarray() if hasattr(X, "toarray") else X)
    if values.ndim != 2 or values.shape[0] < 2 or values.shape[1] < 1:
        raise InputError(f"X must be a matrix with 2 or more samples in rows, not {values.shape}.")
    if values.dtype.kind not in "fiub":
        try:
            values = values.astype(np.float64, casting="unsafe" if values.dtype == "O" else "safe")
        except (TypeError, ValueError) as error:
            raise InputError(f"X must hold real numbers only: {error}") from None
    return Standardised(ArraySource(values))
