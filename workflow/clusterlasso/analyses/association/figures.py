"""Every variant's own test, along the genome or as a volcano plot."""

from typing import Any

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.screen import Association, Findings, significant_evidence
from clusterlasso.report.canvas import BLUE, GREY, RED, SKY, Drawing, panels, points
from clusterlasso.report.genome_axis import along_the_genome, thinned
from clusterlasso.report.labels import MOST_LEADS, shortened
from clusterlasso.report.volcano import VOLCANO_SIZE, label_beside

_MOST_NUMBERED = 10


def genome_figure(screened: Screened, tests: Association, found: Findings | None) -> Drawing:
    draw = _manhattan if screened.features.var["position"].any() else _volcano
    return draw(screened, tests, found)


def _mark_findings(axes: Any, x: np.ndarray, y: np.ndarray, found: Findings | None) -> str:
    """And the line for Bonferroni's 5%. Gives the caption for both."""
    findings, loci = (found.findings, found.loci) if found else ([], [])
    axes.axhline(significant_evidence(len(y)), color=GREY, linewidth=0.8, linestyle="--")
    members = np.array([j for finding in findings for j in finding.features], int)
    axes.plot(x[members], y[members], "^", markersize=4, color=RED, rasterized=len(members) > 500)
    for k, lead in enumerate((c.features[0] for c in (loci or findings)[:_MOST_NUMBERED]), 1):
        axes.annotate(k, (x[lead], y[lead]), (3, 3), textcoords="offset points", size=8)
    axes.set_ylabel("−log10 p")
    caption = " The dashed line is Bonferroni's 5%." + " Numbers mark the first loci." * bool(loci)
    return caption + " Triangles are the findings." * bool(findings)


def _manhattan(screened: Screened, tests: Association, found: Findings | None) -> Drawing:
    var, y = screened.features.var, tests.evidence
    figure, (axes,) = panels(size=(9.6, 3.0))
    x, unplaced = (
        along_the_genome(axes, var, y, (BLUE, SKY, GREY)),
        np.flatnonzero(var["position"] <= 0),
    )
    caption = "Manhattan plot: each variant's own test." + _mark_findings(axes, x, y, found)
    if found:
        caption += " A peak is a locus only if it stands out from other effects and the background."
    caption += f" The {len(unplaced):,} without a position are at “?”." if unplaced.size else ""
    return Drawing("genome", caption, figure)


def _volcano(screened: Screened, tests: Association, found: Findings | None) -> Drawing:
    figure, (axes,) = panels(size=VOLCANO_SIZE)
    x, y = tests.effect, tests.evidence
    shown = thinned(y)
    points(axes, x[shown], y[shown], color=BLUE)
    strongest = np.argsort(-y)[:MOST_LEADS]
    label_beside(axes, x, y, {j: shortened(screened.symbols[j], 26) for j in strongest})
    axes.set_xlabel("Effect of one allele, as in association.tsv")
    caption = "Volcano plot: each variant's own test." + _mark_findings(axes, x, y, found)
    return Drawing("volcano", caption, figure)
