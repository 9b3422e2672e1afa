"""The figures of the models and their clusterings."""

from collections.abc import Iterator

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.numerics.views import standardised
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
from clusterlasso.report.genome_axis import along_the_genome
from clusterlasso.report.labels import shortened
from clusterlasso.solver.options import MIXTURE
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.families.registry import FAMILIES

_HEAT_CLUSTERS, _HEAT_MEMBERS = 15, 10
_MOST_PATHS, _MOST_NAMED = 200, 6  # lines of the coefficient path
_CURVE_WIDTHS = 3.6, 0.9  # of the first and the last, so that close curves show through


def model_figures(
    screened: Screened, selection: Selection, clusterings: list[Clustering], kept: list[np.ndarray]
) -> Iterator[Drawing]:
    """`kept` has the members of each kept cluster, the best first."""
    best = [np.array(cluster.features) for cluster in screened.get(Ranking).candidates]
    yield _heat_map(screened, kept or best, "kept" if kept else "best-ranked")
    if kept and screened.features.sites and screened.features.sites[1].any():
        yield _on_the_genome(screened, kept)
    fits = [fit for fit in screened.fits.values() if fit.failure is None]
    yield _cv_curves(fits, screened.response, selection.verdict.null_error)
    representative = [fit for fit in fits if fit.method == "crl"] or fits[:1]
    fit = min(
        representative, key=lambda fit: (fit.model != selection.recommended, fit.cv_error.min())
    )
    labels = next((one.labels for one in clusterings if one.name == fit.clustering), None)
    yield _coefficient_path(screened, fit, labels, selection)
    if with_path := [clustering for clustering in clusterings if clustering.path.size]:
        yield _merge_paths(with_path)
    if clusterings:
        yield _cluster_sizes(clusterings)


def _heat_map(screened: Screened, groups: list[np.ndarray], which: str) -> Drawing:
    shown = [
        (j, k) for k, group in enumerate(groups[:_HEAT_CLUSTERS]) for j in group[:_HEAT_MEMBERS]
    ]
    members, clusters = np.array(shown).T
    response = screened.response.without_outlying()
    matrix = standardised(screened.features.columns(members)[response.samples])
    heat = Adjusted.of_features(matrix, response.design.covariates).gram(np.arange(len(members)))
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
    caption = (
        f"Correlations within and between the first {which} clusters, each with its best members."
    )
    return Drawing(
        "heat_map", caption + " Covariates are taken out." * bool(response.design.terms), figure
    )


def _on_the_genome(screened: Screened, kept: list[np.ndarray]) -> Drawing:
    figure, (axes,) = panels(size=(9.6, 3.0))
    members, y = np.concatenate(kept), np.abs(screened.get(Ranking).association)
    x = along_the_genome(axes, screened.features.var, y, ("#c9d3dc", "#e1e6eb", "#d5d5d5"))
    axes.plot(x[members], y[members], ".", color=RED, markersize=5, rasterized=len(members) > 500)
    for group in kept[:_MOST_NAMED]:
        k = screened.get(Ranking).labels[group[0]] + 1
        axes.annotate(k, (x[group[0]], y[group[0]]), (3, 3), textcoords="offset points", size=8)
    axes.set_ylabel("|r| with the response")
    caption = "The kept variants, in colour, among all others. Numbers mark the first clusters."
    return Drawing("kept_on_the_genome", caption, figure)


def _coefficient_path(
    screened: Screened, fit: Fit, labels: np.ndarray | None, selection: Selection
) -> Drawing:
    """A cluster's line is that of its best member, scaled to stand for all that it has."""
    figure, (axes,) = panels()
    clusters = fit.features if labels is None else labels[fit.features]
    by_score = np.argsort(-selection.scores[fit.features], kind="stable")
    _, first, sizes = np.unique(clusters[by_score], return_index=True, return_counts=True)
    entries = fit.selected[:, by_score[first]].argmax(axis=0)
    earliest = np.argsort(entries, kind="stable")[:_MOST_PATHS]
    places, sizes = by_score[first][earliest], sizes[earliest]
    coef = (
        fit.coef[:, places] if fit.coef.ndim == 2 else np.linalg.norm(fit.coef[:, places], axis=2)
    )
    sds = screened.features.columns(fit.features[places])[screened.response.samples].std(axis=0)
    lines = axes.plot(fit.lambdas, coef * sds * sizes, color="#bbbbbb", linewidth=0.7)
    chosen = next(model.lambda_ for model in selection.models if model.model == fit.model)
    axes.axvline(chosen, color="black", linestyle="--", linewidth=0.8)
    names = []
    for k, line in enumerate(lines[:_MOST_NAMED]):
        line.set(**line_style(k), linewidth=1.5, zorder=3)
        name = shortened(screened.symbols[fit.features[places[k]]], 14)
        names.append(name + f" +{sizes[k] - 1:,}" * bool(sizes[k] > 1))
    log_axis(axes.xaxis)
    axes.set(
        xlabel="λ", ylabel="Coefficient" if fit.coef.ndim == 2 else "Length of the coefficients"
    )
    if names:
        axes.legend(lines[:_MOST_NAMED], names, fontsize=7)
    caption = (
        f"The path of {shortened(fit.model)}: each cluster's coefficient, for one standard "
        "deviation of all its members. The first to enter are named, and the dashed line is the "
        "chosen λ."
    )
    return Drawing("coefficient_path", caption, figure)


def _cv_curves(fits: list[Fit], response: Response, null_error: float) -> Drawing:
    figure, (axes,) = panels(size=(5.6, 3.4), right=1.6)
    alike: dict[bytes, list[Fit]] = {}
    for fit in fits:  # equal curves would hide each other, so they share a line
        alike.setdefault(fit.cv_error.tobytes(), []).append(fit)
    lines = [
        axes.axhline(fit.cv_error[0], **line_style(k))  # it has no λ
        if fit.method == MIXTURE
        else error_curve(axes, fit.lambdas, fit.cv_error, fit.cv_se, k)
        for k, (fit, *_) in enumerate(alike.values())
    ]
    for line, width in zip(lines, np.linspace(*_CURVE_WIDTHS, len(lines)), strict=True):
        line.set_linewidth(width)
    axes.axhline(null_error, color=GREY, linewidth=0.8)
    log_axis(axes.xaxis)
    axes.set(xlabel="λ", ylabel=FAMILIES[response.family].error_name)
    names = ["\n= ".join(shortened(fit.model, 18) for fit in same) for same in alike.values()]
    axes.legend(lines, names, fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
    caption = (
        "Cross-validated error, ± one standard error. Dots mark the minima; the grey line is the "
        "error without features."
    )
    return Drawing("cv_curves", caption, figure)


def _merge_paths(clusterings: list[Clustering]) -> Drawing:
    """The cuts of one tree share a panel."""
    trees: dict[bytes, list[Clustering]] = {}
    for clustering in clusterings:
        trees.setdefault(clustering.path.tobytes(), []).append(clustering)
    figure, all_axes = panels(len(trees), 2)
    for axes, cuts in zip(all_axes, trees.values(), strict=True):
        clustering, canonical = cuts[0], cuts[0].method == "cancor"
        axes.plot(np.arange(len(clustering.path)) + (not canonical), clustering.path, color=BLUE)
        lines = [axes.axvline(one.cut, **line_style(k + 1)) for k, one in enumerate(cuts)]
        axes.legend(lines, [shortened(one.name) for one in cuts], loc="upper center")
        quantity = "Largest canonical correlation ρ" if canonical else "Height, 1 − |r|"
        axes.set(
            xlabel="Merges",
            ylabel=quantity,
            title="Algorithm 1" if canonical else "Average linkage",
        )
    return Drawing("rho_path", "The merges of each clustering. A vertical line is a cut.", figure)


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
