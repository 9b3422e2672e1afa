"""The figures of the models and their clusterings."""

from collections.abc import Iterator

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.records.screen import Fit, Ranking, Selection
from clusterlasso.report.canvas import (
    BLUE,
    GREY,
    RED,
    Drawing,
    error_curve,
    line_style,
    log_axis,
    panels,
)
from clusterlasso.report.labels import shortened
from clusterlasso.solver.options import MIXTURE
from clusterlasso.statistics.families.registry import FAMILIES

_HEAT_CLUSTERS, _HEAT_MEMBERS = 15, 10


def model_figures(
    screened: Screened, selection: Selection, clusterings: list[Clustering]
) -> Iterator[Drawing]:
    yield _heat_map(screened, selection)
    fits = [fit for fit in screened.fits.values() if fit.failure is None]
    yield _cv_curves(fits, screened.response, selection.verdict.null_error)
    if with_path := [clustering for clustering in clusterings if clustering.path.size]:
        yield _merge_paths(with_path)
    if clusterings:
        yield _cluster_sizes(clusterings)


def _heat_map(screened: Screened, selection: Selection) -> Drawing:
    ranking = screened.get(Ranking)
    chosen = [cluster for cluster in selection.selected if cluster.model == selection.recommended]
    rank = np.argsort(ranking.order)
    shown = [
        (j, cluster.cluster)
        for cluster in (chosen or ranking.candidates)[:_HEAT_CLUSTERS]
        for j in sorted(cluster.features, key=rank.item)[:_HEAT_MEMBERS]
    ]
    members, clusters = np.array(shown).T
    values = screened.features.columns(members)[screened.response.samples]
    with np.errstate(invalid="ignore", divide="ignore"):  # one may be constant in these samples
        heat = np.atleast_2d(np.corrcoef(values.T))
    figure, (axes,) = panels(left=1.35)
    image = axes.imshow(heat, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none")
    starts = np.flatnonzero(np.diff(clusters, prepend=-1))
    edges = np.append(starts, len(heat)) - 0.5
    axes.hlines(edges, edges[0], edges[-1], color="white", linewidth=0.6)
    axes.vlines(edges, edges[0], edges[-1], color="white", linewidth=0.6)
    ticks, labels, last = [], [], -np.inf
    for start, centre in zip(starts, (edges[:-1] + edges[1:]) / 2, strict=True):
        if centre - last >= len(heat) / 24:  # else the names would overlap
            ticks.append(last := centre)
            labels.append(shortened(screened.symbols[members[start]], 16))
    axes.set_yticks(ticks, labels, fontsize=7)
    axes.set_xticks([])
    figure.colorbar(image, label="Correlation", ticks=[-1, 0, 1])
    subject = f"that {shortened(selection.recommended)} selects" if chosen else "of the ranking"
    caption = f"Correlations within and between the strongest clusters {subject}."
    return Drawing("heat_map", caption + " Each shows its best-ranked members.", figure)


def _cv_curves(fits: list[Fit], response: Response, null_error: float) -> Drawing:
    figure, (axes,) = panels()
    lines = [
        axes.axhline(fit.cv_error[0], **line_style(k))  # it has no λ
        if fit.method == MIXTURE
        else error_curve(axes, fit.lambdas, fit.cv_error, fit.cv_se, k)
        for k, fit in enumerate(fits)
    ]
    axes.axhline(null_error, color=GREY, linewidth=0.8)
    log_axis(axes.xaxis)
    axes.set(xlabel="λ", ylabel=FAMILIES[response.family].error_name)
    axes.legend(lines, [shortened(fit.model) for fit in fits])
    caption = (
        "Cross-validated error, ± one standard error. Dots mark the minima; the grey line is the "
        "error without features."
    )
    return Drawing("cv_curves", caption, figure)


def _merge_paths(clusterings: list[Clustering]) -> Drawing:
    figure, all_axes = panels(len(clusterings), 2)
    for axes, clustering in zip(all_axes, clusterings, strict=True):
        canonical = clustering.method == "cancor"
        axes.plot(np.arange(len(clustering.path)) + (not canonical), clustering.path, color=BLUE)
        axes.axvline(clustering.cut, color=RED, linestyle="--")
        quantity = "Largest canonical correlation ρ" if canonical else "Height, 1 − |r|"
        axes.set(xlabel="Merges", ylabel=quantity, title=shortened(clustering.name))
    return Drawing("rho_path", "The path of the clustering. The dashed line is the cut.", figure)


def _cluster_sizes(clusterings: list[Clustering]) -> Drawing:
    figure, (axes,) = panels()
    lines = []
    for k, clustering in enumerate(clusterings):
        sizes, counts = np.unique(np.bincount(clustering.labels), return_counts=True)
        lines += axes.plot(
            sizes, counts, "os^Dv"[k % 5], color=line_style(k)["color"], markersize=5
        )
    for axis in (axes.xaxis, axes.yaxis):
        log_axis(axis)
    axes.set(xlim=(0.8, 1.5 * axes.dataLim.xmax + 1), ylim=(0.7, 2 * axes.dataLim.ymax + 1))
    axes.set(xlabel="Features in the cluster", ylabel="Clusters")
    axes.legend(lines, [shortened(c.name) for c in clusterings], frameon=True)
    return Drawing("cluster_sizes", "How many clusters there are of each size.", figure)
