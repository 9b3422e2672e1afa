"""The figures of a study as a whole: every feature's own test, and the samples."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from clusterlasso.numerics.partition import Partition
from clusterlasso.readers.patterns import natural_sort_key
from clusterlasso.records.screen import MOST_SHOWN, Verdict
from clusterlasso.report.canvas import BLUE, GREY, RED, SKY, Drawing, line_style, panels, points
from clusterlasso.report.heat_map import across_samples
from clusterlasso.report.inflation import inflation_sentence
from clusterlasso.report.labels import MOST_LEADS, chromosome_name, shortened
from clusterlasso.report.results import Results
from clusterlasso.report.volcano import VOLCANO_SIZE, label_beside
from clusterlasso.screening.findings.peaks import significant_evidence

_MOST_POINTS, _MOST_NUMBERED = 20_000, 10
_HEAT_MEMBERS = 5


def study_figures(results: Results, verdict: Verdict) -> Iterator[Drawing]:
    if results.features.genotypes:
        yield _manhattan(results) if results.features.var["position"].any() else _volcano(results)
    yield _quantiles(results, verdict)
    if results.findings.findings:
        yield _across_samples(results)
    if results.relatives.components.shape[1] > 1:
        yield _components(results)


def _thinned(evidence: np.ndarray) -> np.ndarray:
    """The strongest, and an even sample of the rest, which looks the same as all."""
    shown = np.zeros(len(evidence), bool)
    shown[np.argsort(-evidence)[:_MOST_POINTS]] = shown[:: len(shown) // _MOST_POINTS + 1] = True
    return shown


def _mark_findings(axes: Any, results: Results, x: np.ndarray) -> str:
    """And the line for Bonferroni's 5%. Gives the caption for both."""
    findings, y = results.findings.findings, results.evidence
    axes.axhline(significant_evidence(len(y)), color=GREY, linewidth=0.8, linestyle="--")
    members = np.array([j for finding in findings for j in finding.features], int)
    axes.plot(x[members], y[members], "^", markersize=4, color=RED, rasterized=len(members) > 500)
    loci = results.findings.loci
    for k, lead in enumerate((c.features[0] for c in (loci or findings)[:_MOST_NUMBERED]), 1):
        axes.annotate(k, (x[lead], y[lead]), (3, 3), textcoords="offset points", size=8)
    axes.set_ylabel("−log10 p")
    caption = " The dashed line is Bonferroni's 5%." + " Numbers mark the first loci." * bool(loci)
    return caption + " Triangles are the findings." * bool(findings)


def _manhattan(results: Results) -> Drawing:
    var, y = results.features.var, results.evidence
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
    caption = "Manhattan plot: each variant's own test." + _mark_findings(axes, results, x)
    caption += " A peak is a locus only if it stands out from the other effects and the background."
    caption += f" The {len(unplaced):,} without a position are at “?”." if unplaced.size else ""
    return Drawing("genome", caption, figure)


def _volcano(results: Results) -> Drawing:
    figure, (axes,) = panels(size=VOLCANO_SIZE)
    x, shown = results.association.effect, _thinned(results.evidence)
    points(axes, x[shown], results.evidence[shown], color=BLUE)
    strongest = np.argsort(-results.evidence)[:MOST_LEADS]
    label_beside(
        axes, x, results.evidence, {j: shortened(results.symbols[j], 26) for j in strongest}
    )
    axes.set_xlabel("Effect of one allele, as in association.tsv")
    caption = "Volcano plot: each variant's own test." + _mark_findings(axes, results, x)
    return Drawing("volcano", caption, figure)


def _quantiles(results: Results, verdict: Verdict) -> Drawing:
    figure, (axes,) = panels()
    observed = -np.sort(-results.evidence[~np.isnan(results.association.p_value)])
    ranks = np.unique(np.geomspace(1, max(len(observed), 1), 1000).astype(int))[: len(observed)]
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    points(axes, -np.log10((ranks - 0.5) / max(len(observed), 1)), observed[ranks - 1], color=BLUE)
    axes.set(xlabel="Expected −log10 p", ylabel="Observed −log10 p")
    caption = f"QQ plot of the tests. The line is chance. {inflation_sentence(results, verdict)}"
    return Drawing("qq", caption, figure)


def _components(results: Results) -> Drawing:
    figure, (axes,) = panels()
    response, whole = results.response, results.relatives.components
    scores, y = whole[response.samples].T, response.y
    if response.family == "gaussian":
        style = {"s": 18 if len(y) <= 500 else 4, "linewidths": 0, "rasterized": len(y) > 500}
        figure.colorbar(axes.scatter(*scores, c=y, **style), label=shortened(response.name))
    else:
        names, y = (["censored", "event"], y[:, 1]) if y.ndim == 2 else (response.classes, y)
        marks = [
            points(
                axes,
                scores[0, y == k],
                scores[1, y == k],
                "os^Dv"[k % 5],
                color=line_style(k)["color"],
            )
            for k in range(len(names))
        ]
        axes.legend(marks, [shortened(n, 14) for n in names], loc="upper right", frameon=True)
    shares = np.square(whole).sum(axis=0)
    axes.set(xlabel=f"PC1 ({shares[0]:.1%})", ylabel=f"PC2 ({shares[1]:.1%})", xticks=[], yticks=[])
    caption = "The samples' principal components. Clumps suggest batches, ancestry or families."
    return Drawing("components", caption, figure)


def _across_samples(results: Results) -> Drawing:
    findings, response = results.findings.findings[:MOST_SHOWN], results.response
    shown = [finding.features[: min(_HEAT_MEMBERS, 40 // len(findings))] for finding in findings]
    rows = [
        f"{number}: {shortened(name, 22)}"
        for number, members in enumerate(shown, 1)
        for name in results.symbols[members]
    ]
    values, breaks = results.values(np.concatenate(shown)), np.cumsum(list(map(len, shown)))[:-1]
    figure = across_samples(values, rows, response, response.y, breaks=breaks)
    caption = "The findings across the samples: each one's first members, with its number."
    return Drawing("findings_heat_map", caption, figure)
