"""Every variant's own test, along the genome or as a volcano plot."""

from typing import Any

import numpy as np

from clusterlasso.analyses.association.peaks import significant_evidence
from clusterlasso.analyses.screened import Screened
from clusterlasso.numerics.partition import Partition
from clusterlasso.readers.patterns import natural_sort_key
from clusterlasso.records.screen import Association, Findings
from clusterlasso.report.canvas import BLUE, GREY, RED, SKY, Drawing, panels, points
from clusterlasso.report.labels import MOST_LEADS, chromosome_name, shortened
from clusterlasso.report.volcano import VOLCANO_SIZE, label_beside

_MOST_POINTS, _MOST_NUMBERED = 20_000, 10


def genome_figure(screened: Screened, tests: Association, found: Findings | None) -> Drawing:
    draw = _manhattan if screened.features.var["position"].any() else _volcano
    return draw(screened, tests, found)


def _thinned(evidence: np.ndarray) -> np.ndarray:
    """The strongest, and an even sample of the rest, which looks the same as all."""
    shown = np.zeros(len(evidence), bool)
    shown[np.argsort(-evidence)[:_MOST_POINTS]] = shown[:: len(shown) // _MOST_POINTS + 1] = True
    return shown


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
    megabases, chromosomes = var["position"] / 1e6, var["chromosome"].astype(str)
    placed, unplaced = np.flatnonzero(megabases > 0), np.flatnonzero(megabases <= 0)
    groups = Partition.from_labels(chromosomes[placed])
    members = {chromosomes[placed[groups[g][0]]]: placed[groups[g]] for g in range(len(groups))}
    parts = [(name, members[name]) for name in sorted(members, key=natural_sort_key)]
    if unplaced.size:
        width = 0.05 * sum(np.ptp(megabases[variants]) for _, variants in parts) or 1.0
        megabases[unplaced] = np.linspace(width / 4, width, len(unplaced))
        parts.append(("?", unplaced))
    x, shade, centres = megabases.copy(), np.zeros(len(y), int), []
    end = megabases[parts[0][1]].min()
    for k, (name, variants) in enumerate(parts):
        x[variants] += end - megabases[variants].min() * (name != "?")
        shade[variants] = 2 if name == "?" else k % 2
        end = x[variants].max()
        centres.append((x[variants].min() + end) / 2)
    shown = _thinned(y) | ((shade == 2) & (len(unplaced) < _MOST_POINTS))
    for k, colour in enumerate((BLUE, SKY, GREY)):
        shaded = shown & (shade == k)
        axes.plot(x[shaded], y[shaded], ".", markersize=4, color=colour, rasterized=True)
    if len(parts) > 1:
        ticks = sorted({*range(0, len(parts), len(parts) // 40 + 1), len(parts) - 1})
        axes.set_xticks([centres[k] for k in ticks], [shortened(parts[k][0], 8) for k in ticks])
    axes.set_xlabel("Chromosome" + f" {chromosome_name(parts[0][0])} (Mb)" * (len(parts) == 1))
    axes.margins(x=0.01)
    caption = "Manhattan plot: each variant's own test." + _mark_findings(axes, x, y, found)
    if found:
        caption += " A peak is a locus only if it stands out from other effects and the background."
    caption += f" The {len(unplaced):,} without a position are at “?”." if unplaced.size else ""
    return Drawing("genome", caption, figure)


def _volcano(screened: Screened, tests: Association, found: Findings | None) -> Drawing:
    figure, (axes,) = panels(size=VOLCANO_SIZE)
    x, y = tests.effect, tests.evidence
    shown = _thinned(y)
    points(axes, x[shown], y[shown], color=BLUE)
    strongest = np.argsort(-y)[:MOST_LEADS]
    label_beside(axes, x, y, {j: shortened(screened.symbols[j], 26) for j in strongest})
    axes.set_xlabel("Effect of one allele, as in association.tsv")
    caption = "Volcano plot: each variant's own test." + _mark_findings(axes, x, y, found)
    return Drawing("volcano", caption, figure)
