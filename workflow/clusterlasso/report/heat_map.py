"""Features or modules across the samples, which stand in the order of the response."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from clusterlasso.records.dataset import Response
from clusterlasso.report.canvas import panels
from clusterlasso.report.covariate_marks import MOST_NAMED_LEVELS, Marks, covariate_marks
from clusterlasso.report.labels import shortened

_MOST_COLUMNS = 1000  # beyond, neighbouring samples are averaged
_MOST_NAMED = 24  # samples


def across_samples(
    values: np.ndarray,
    rows: list[str],
    response: Response,
    columns: np.ndarray,
    samples: list[str] | None = None,
    breaks: np.ndarray | None = None,
) -> Figure:
    """`values` are samples × rows, and `columns` those samples' places among the response's.
    Lines part the rows at `breaks`."""
    y, marks = response.y[columns], covariate_marks(response)
    order, arranged = _by_response(response, y, [one.values[columns] for one in marks[::-1]])
    values = (values - np.nanmean(values, axis=0)) / np.maximum(np.nanstd(values, axis=0), 1e-12)
    heat = values[order].T
    if len(order) > _MOST_COLUMNS:
        parts = np.array_split(np.nan_to_num(heat), _MOST_COLUMNS, axis=1)
        heat = np.column_stack([part.mean(axis=1) for part in parts])
    labels = [*rows, *(shortened(one.name, 22) for one in marks)]
    left, height = 0.4 + 0.075 * max(map(len, labels)), max(1.1 + 0.14 * len(labels), 1.9)
    figure, (axes,) = panels(size=(9.6, height), left=left, right=0.9, above=0.16 * len(marks))
    extent, most = (0, len(order), len(rows), 0), min(2.5, np.nanmax(np.abs(heat)))
    axes.set_facecolor("#999999")  # shows through where a value is missing
    image = axes.imshow(
        heat, "RdBu_r", vmin=-most, vmax=most, aspect="auto", extent=extent, interpolation="none"
    )
    figure.colorbar(image, axes.inset_axes((1.012, 0, 0.014, 1)), label="z-score")
    _mark_covariates(axes, marks, columns[order], len(rows))
    for row, text in enumerate(labels):
        axes.text(-0.008 * len(order), row + 0.5, text, ha="right", va="center", size=7)
    if breaks is not None:
        axes.hlines(breaks, 0, len(order), color="white", linewidth=1.5)
    if samples and len(samples) <= _MOST_NAMED:
        for column, sample in enumerate(order):
            text = shortened(samples[sample], min(130 // len(samples), 24))
            axes.text(column + 0.5, -0.2, text, ha="center", va="bottom", size=6)
    axes.set(xticks=[], yticks=[], xlabel=f"Samples, {arranged}")
    if response.classes and y.ndim == 1:
        ends = np.bincount(y.astype(int), minlength=len(response.classes)).cumsum()
        axes.vlines(ends[:-1], 0, len(rows), color="black", linewidth=1)
        axes.set_xticks(
            ends - np.diff(ends, prepend=0) / 2, [shortened(n, 14) for n in response.classes]
        )
    return figure


def _mark_covariates(axes: Any, marks: list[Marks], samples: np.ndarray, top: int) -> None:
    """A strip for each under the rows, and a line of its colours above the figure."""
    figure, shown = axes.figure, samples[:: len(samples) // _MOST_COLUMNS + 1]
    for k, one in enumerate(marks):
        extent = 0, len(samples), top + k + 1, top + k + 0.15
        strip = one.colours(one.values[shown])[None]
        axes.imshow(strip, aspect="auto", extent=extent, interpolation="none")
        ends = np.array([one.values.min(), one.values.max()])
        values, names = ends, one.levels[:: len(one.levels) - 1 or 1] or [f"{v:.3g}" for v in ends]
        if 0 < len(one.levels) <= MOST_NAMED_LEVELS:
            values, names = np.arange(len(one.levels)), one.levels
        patches = [Patch(color="none"), *(Patch(color=colour) for colour in one.colours(values))]
        figure.legend(
            patches,
            [f"{shortened(one.name, 14)}:", *(shortened(name, 12) for name in names)],
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - 0.16 * k / figure.get_figheight()),
            ncols=len(patches),
            fontsize=7,
            borderaxespad=0,
            columnspacing=1,
        )
    axes.set(xlim=(0, len(samples)), ylim=(top + len(marks), 0))


def _by_response(
    response: Response, y: np.ndarray, ties: list[np.ndarray]
) -> tuple[np.ndarray, str]:
    if y.ndim == 2:
        return np.lexsort((y[:, 0], 1 - y[:, 1])), "from early to late events, then the censored"
    how = "by class" if response.classes else f"from low to high {shortened(response.label)}"
    return np.lexsort((*ties, y)), how
