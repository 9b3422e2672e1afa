"""Each finding's figures: its lead against the response, and its locus."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import MOST_SHOWN, Association, Findings, LocusPlot
from clusterlasso.report.canvas import BLUE, Drawing, panels, points, survival_curves
from clusterlasso.report.heat_map import across_samples
from clusterlasso.report.labels import shortened
from clusterlasso.report.locus_figure import LocusVariants, locus_drawing
from clusterlasso.statistics.survival import curves_by, thirds

_MOST_POINTS, _HEAT_MEMBERS = 1500, 5


def finding_figures(screened: Screened, found: Findings) -> Iterator[Drawing]:
    if found.findings:
        yield _across_samples(screened)
    for k in found.by_locus()[:MOST_SHOWN]:
        finding = found.findings[k]
        yield _lead(screened, finding.features[0], f"finding_{k + 1}")
        if plot := found.plots.get(str(k + 1)):
            yield _locus(screened, finding.locus or 0, finding.features, plot, f"locus_{k + 1}")
    for number, plot in found.bare_plots.items():
        place = int(number) - 1
        yield _locus(screened, place, found.loci[place].features, plot, f"bare_locus_{number}")


def _lead(screened: Screened, lead: int, name: str) -> Drawing:
    figure, (axes,) = panels(size=(4.8, 3.2))
    response, label = screened.response, shortened(screened.symbols[lead], 30)
    values, y = screened.values(np.array([lead]))[:, 0], response.y
    values, y = values[~np.isnan(values)], y[~np.isnan(values)]
    groups, names = thirds(values), ["Low", "Middle", "High"]
    if genotypes := screened.features.genotypes:
        groups, names = values.round().astype(int), ["0", "1", "2"]
        label = (
            f"Copies of {shortened(screened.features.var['counted_allele'][lead], 8)} at {label}"
        )
    if response.family == "cox":
        survival_curves(axes, curves_by(y, groups), [names[k] for k in np.unique(groups)], label)
        caption = "Kaplan–Meier curves by " + (
            "genotype." if genotypes else "thirds of its first member."
        )
    elif response.classes and genotypes:
        _class_shares(axes, groups, y.astype(int), response)
        axes.set(xlabel=label, ylabel="Share of the samples")
        caption = "The classes in each genotype of the finding's first member."
    elif response.classes:
        _boxes(axes, values, y.astype(int), response.classes)
        axes.set(xlabel=shortened(response.label), ylabel=label)
        caption = "The finding's first member in each class."
    else:
        if genotypes:
            _boxes(axes, y, groups, names)
        else:
            points(axes, values, y, color=BLUE)
        axes.set(xlabel=label, ylabel=shortened(response.label))
        caption = "The response against the finding's first member."
    return Drawing(
        name, caption + " Covariates are not taken out." * bool(response.design.terms), figure
    )


def _group_ticks(axes: Any, groups: np.ndarray, names: list[str]) -> None:
    present, counts = np.unique(groups, return_counts=True)
    letters, size = max(44 // len(present), 3), min(9, 70 / len(present))
    labels = [
        f"{shortened(names[k], letters)} ({n:,})" for k, n in zip(present, counts, strict=True)
    ]
    axes.set_xticks(range(len(present)), labels, size=size)
    axes.set_xlim(-0.6, len(present) - 0.4)


def _boxes(axes: Any, values: np.ndarray, groups: np.ndarray, names: list[str]) -> None:
    """Quartiles over the samples themselves, or over some of very many."""
    present, place = np.unique(groups, return_inverse=True)
    shown = slice(None, None, len(values) // _MOST_POINTS + 1)
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(values))
    points(axes, (place + jitter)[shown], values[shown], color=BLUE)
    boxes = []
    for x, group in enumerate(present):
        low, middle, high = np.quantile(values[groups == group], [0.25, 0.5, 0.75])
        for edge in (low, high):
            boxes.append([(x - 0.3, middle), (x + 0.3, middle), (x + 0.3, edge), (x - 0.3, edge)])
    axes.add_collection(PolyCollection(boxes, facecolors="none", edgecolors="black", zorder=3))
    _group_ticks(axes, groups, names)


def _class_shares(axes: Any, groups: np.ndarray, y: np.ndarray, response: Response) -> None:
    counts = np.array(
        [np.bincount(y[groups == k], minlength=y.max() + 1) for k in np.unique(groups)]
    )
    shares = counts / counts.sum(axis=1, keepdims=True)
    bars = [
        axes.bar(range(len(shares)), heights, 0.6, shares[:, k + 1 :].sum(axis=1))
        for k, heights in enumerate(shares.T)
    ]
    _group_ticks(axes, groups, ["0", "1", "2"])
    axes.set(xlim=(-0.6, 1.45 * len(shares)), ylim=(0, 1))
    axes.legend(bars, [shortened(name, 12) for name in response.classes], loc="upper right")


def _locus(
    screened: Screened, place: int, members: np.ndarray, locus: LocusPlot, name: str
) -> Drawing:
    claim = screened.get(Findings).loci[place]
    assert claim.region
    variants = LocusVariants(
        positions=screened.features.var["position"][locus.features],
        evidence=screened.get(Association).evidence[locus.features],
        correlations=locus.correlations,
        is_member=np.isin(locus.features, members),
        is_lead=locus.features == claim.lead,
    )
    lead = shortened(screened.symbols[claim.lead])
    caption = f"Locus {place + 1}, with its interval shaded. The diamond is its lead, {lead}."
    if (variants.is_member & ~variants.is_lead).any():
        caption += " The finding's members are ringed."
    if variants.evidence.max() > screened.get(Association).evidence[claim.lead] + 1:
        caption += " It is chosen given all other effects, so it need not be the highest point."
    drawing = locus_drawing(name, caption, variants, claim.region, screened.genes)
    return replace(drawing, saved_as=f"locus_{place + 1}")


def _across_samples(screened: Screened) -> Drawing:
    findings, response = screened.get(Findings).findings[:MOST_SHOWN], screened.response
    shown = [finding.features[: min(_HEAT_MEMBERS, 40 // len(findings))] for finding in findings]
    rows = [
        f"{number}: {shortened(name, 22)}"
        for number, members in enumerate(shown, 1)
        for name in screened.symbols[members]
    ]
    values, breaks = screened.values(np.concatenate(shown)), np.cumsum(list(map(len, shown)))[:-1]
    figure = across_samples(values, rows, response, np.arange(len(values)), breaks=breaks)
    caption = "The findings across the samples: each one's first members, with its number."
    return Drawing("findings_heat_map", caption, figure)
