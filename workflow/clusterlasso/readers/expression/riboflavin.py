"""The paper's real design, from the user's copy of the data."""

from pathlib import Path

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.expression.axes import SAMPLES_IN_ROWS
from clusterlasso.readers.expression.table import read_table
from clusterlasso.readers.shapes import ReadOptions

SHAPE = (71, 4088)


def read_riboflavin(path: Path) -> np.ndarray:
    values = read_table(path, ReadOptions(orientation=SAMPLES_IN_ROWS), Notes()).values
    values = values.T if values.shape == SHAPE[::-1] else values
    if values.shape != SHAPE or not np.isfinite(values).all():
        raise InputError(
            f"{path} has {len(values):,} rows of {values.shape[1]:,} numbers, not the complete 71 "
            "by 4,088 of the riboflavin data. docs/evidence/paper.md says how to export it."
        )
    return values
