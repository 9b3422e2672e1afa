"""The covariates that a figure of samples marks."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array

from clusterlasso.design.layout import natural_key
from clusterlasso.records.dataset import Response
from clusterlasso.report.canvas import line_style

_MOST_MARKED = 3
MOST_NAMED_LEVELS = 7  # as many as have colours that stay apart


class Marks(NamedTuple):
    """`values` has each sample's number, or its place in `levels`."""

    name: str
    values: np.ndarray
    levels: list[str]

    def colours(self, values: np.ndarray) -> np.ndarray:
        if 0 < len(self.levels) <= MOST_NAMED_LEVELS:
            return to_rgba_array([line_style(int(k))["color"] for k in values])
        shares = (values - self.values.min()) / (np.ptp(self.values) or 1)
        return colormaps["turbo" if self.levels else "viridis"](shares)


def covariate_marks(response: Response) -> list[Marks]:
    """The first few, `by` and the categories before the numbers."""
    design, found = response.design, []
    for name in dict.fromkeys(term.column for term in design.terms if term.column):
        columns = [k for k, term in enumerate(design.terms) if term.column == name]
        values, levels = design.covariates[:, columns], design.terms[columns[0]].levels
        if levels:
            ordered = sorted(levels, key=natural_key)
            codes = (values @ np.arange(1, len(levels))).astype(int)
            found.append(Marks(name, np.array([*map(ordered.index, levels)])[codes], ordered))
        else:
            found.append(Marks(name, values[:, 0], []))
    return sorted(found, key=lambda one: (one.name != design.by, not one.levels))[:_MOST_MARKED]
