"""A volcano plot, and its labels."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from clusterlasso.records.differential import LEVEL, ContrastTests, Tests
from clusterlasso.report.canvas import BLUE, GREY, RED, panels, points
from clusterlasso.report.labels import shortened

VOLCANO_SIZE = 9.6, 4.2
_LINE, _LETTER = 0.052, 0.0175  # as shares of the plot's height, and of half its width
_ARROW = {"arrowstyle": "-", "color": "#bbbbbb", "lw": 0.5}
_FEWEST_LABELS, _MOST_LABELS = 5, 14


def volcano(tests: Tests | ContrastTests, labels: np.ndarray, effect: str) -> Figure:
    figure, (axes,) = panels(size=VOLCANO_SIZE)
    x, y = tests.effect, -np.log10(np.maximum(tests.p_value, 1e-300))
    drawn, associated = ~np.isnan(x + y), tests.q_value <= LEVEL
    kinds = (~associated, GREY), (associated & (x > 0), RED), (associated & (x < 0), BLUE)
    for chosen, colour in kinds:
        points(axes, x[drawn & chosen], y[drawn & chosen], color=colour).set_markersize(3)
    first = tests.order[drawn[tests.order]][
        : np.clip(associated.sum(), _FEWEST_LABELS, _MOST_LABELS)
    ]
    label_beside(axes, x, y, {gene: shortened(labels[gene], 26) for gene in first})
    axes.set_xlabel(effect)
    return figure


def label_beside(axes: Any, x: np.ndarray, y: np.ndarray, labels: dict[int, str]) -> None:
    """In a column on either side of the points, each label under the one before."""
    drawn = np.isfinite(x + y)
    column, top = 1.1 * np.abs(x[drawn]).max(initial=1e-9), 1.08 * y[drawn].max(initial=1)
    width = column / (1 - _LETTER * max(map(len, labels.values()), default=0))
    axes.set(xlim=(-width, width), ylim=(0, top), ylabel="−log10 p")
    for side, alignment in ((1, "left"), (-1, "right")):
        height, arrow = top, _ARROW | {"relpos": (side < 0, 0.5)}
        for point in (point for point in labels if side * x[point] > 0):
            height = min(y[point], height - _LINE * top)
            style = {"ha": alignment, "va": "center", "size": 8, "arrowprops": arrow}
            axes.annotate(labels[point], (x[point], y[point]), (side * column, height), **style)
