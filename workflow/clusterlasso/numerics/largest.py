"""The few largest values in each row of a wide array."""

import numpy as np


def largest_columns(values: np.ndarray, count: int) -> np.ndarray:
    """Their columns, by falling value and then by place. NumPy partitions values several times as
    fast as it partitions their indices."""
    least = np.partition(values, -count, axis=1)[:, [-count]]
    rows, columns = np.divmod(np.flatnonzero(values >= least), values.shape[1])
    ranked = columns[np.lexsort((-values[rows, columns], rows))]
    return ranked[np.searchsorted(rows, np.arange(len(values)))[:, None] + np.arange(count)]
