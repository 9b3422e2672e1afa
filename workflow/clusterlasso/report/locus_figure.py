"""A locus plot: the variants' evidence along a chromosome, coloured by their LD with the lead."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection

from clusterlasso.records.dataset import Genes
from clusterlasso.records.screen import Region
from clusterlasso.report.canvas import BLUE, GREY, RED, Drawing, panels
from clusterlasso.report.labels import chromosome_name, shortened

_MOST_DRAWN = 700  # points. More become one picture, which keeps the file small
_GENE_ROWS, _LETTER = 4, 0.0155  # the width of a letter, as a share of the plot's
# For r² up to 0.2, 0.4 and so on, as locus plots usually have them, from cold to hot.
_SHADES = ["#b4bcc4", "#56B4E9", "#009E73", "#E69F00", "#D55E00"]


class LocusVariants(NamedTuple):
    positions: np.ndarray
    evidence: np.ndarray  # −log10 p
    correlations: np.ndarray  # with the lead
    is_member: np.ndarray
    is_lead: np.ndarray


def locus_drawing(
    name: str, caption: str, variants: LocusVariants, shaded: Region, genes: Genes | None
) -> Drawing:
    figure, (axes,) = panels(size=(4.8, 3.2))
    (chromosome, start, end), (positions, y, correlations, member, lead) = shaded, variants
    x, shades = positions / 1e6, np.minimum(5 * correlations**2, 4).astype(int)
    if end > start:
        axes.axvspan(start / 1e6, end / 1e6, color="#eef1f4", linewidth=0)
    elif start:
        axes.axvline(start / 1e6, color=GREY, linestyle="--", linewidth=0.8)
    for k, colour in enumerate(_SHADES):
        style = {"markersize": 3.5, "color": colour, "rasterized": len(x) > _MOST_DRAWN}
        axes.plot(x[shades == k], y[shades == k], "o", **style)
    axes.plot(x[member], y[member], "o", markersize=6, color="black", fillstyle="none", mew=0.8)
    axes.plot(x[lead], y[lead], "D", markersize=6, color=RED, markeredgecolor="black")
    for k, colour in enumerate(_SHADES):
        text = "r² with the lead: " * (k == 0) + f"● {k / 5:g}+"
        figure.text(0.5 + 0.115 * k, 0.94, text, color=colour if k else GREY, ha="right", size=8)
    top = 1.07 * max(y.max(), 1)
    axes.set(
        xlabel=f"Chromosome {chromosome_name(chromosome)} (Mb)", ylabel="−log10 p", ylim=(0, top)
    )
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(nbins=5)
    if genes:
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= top])
        axes.set_ylim(-0.5 * top, top)
        axes.spines["left"].set_bounds(0, top)
        centre = x[np.argmax(lead if lead.any() else member)]
        if hidden := _gene_track(axes, genes, chromosome, centre, top):
            caption += f" {hidden:,} of the genes beneath have no room for their names."
    return Drawing(name, caption, figure)


def _gene_track(axes: Any, genes: Genes, chromosome: str, lead: float, top: float) -> int:
    """Names go first to the genes nearest the lead. Gives the number left without."""
    (left, right), rows = axes.get_xlim(), [list[tuple[float, float]]() for _ in range(_GENE_ROWS)]
    inside = np.flatnonzero(genes.distances(chromosome, left * 1e6, right * 1e6) == 0)
    lines, hidden = [], 0
    for j in inside[np.argsort(genes.distances(chromosome, lead * 1e6, lead * 1e6)[inside])]:
        start, end = np.clip(genes.spans[j] / 1e6, left, right)
        name, strand = shortened(genes.names[j], 16), genes.strands[j]
        name = "‹" * (strand == "-") + name + "›" * (strand == "+")
        half = _LETTER * (len(name) + 1.5) * (right - left) / 2
        centre = np.clip((start + end) / 2, left + half, right - half)
        low, high = min(start, centre - half), max(end, centre + half)
        free = [k for k, row in enumerate(rows) if all(b < low or a > high for a, b in row)]
        height = -top * (0.125 + 0.112 * free[0] if free else 0.035)
        lines.append([(start, height), (end, height)])
        if free:
            rows[free[0]].append((low, high))
            axes.text(centre, height + 0.018 * top, name, ha="center", size=6.5, style="italic")
        hidden += not free
    axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=2), autolim=False)
    return hidden
