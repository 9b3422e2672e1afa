"""The figures of a screen."""

from collections.abc import Iterator

import numpy as np

from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.numerics.partition import Partition
from clusterlasso.readers.patterns import natural
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.records.screen import Fit, Screen
from clusterlasso.report.canvas import (
    BLUE,
    GREY,
    RED,
    SKY,
    Drawing,
    error_curve,
    line_style,
    log_axis,
    panels,
)
from clusterlasso.report.labels import shortened, symbols
from clusterlasso.report.results import Results

_MOST_POINTS = 20_000


def screen_figures(results: Results, screen: Screen) -> Iterator[Drawing]:
    if results.features.genotypes and results.features.var["position"].any():
        yield _genome(results)
    yield _heat_map(screen, symbols(results.features.names, results.annotation))
    held_out = {"binomial": _roc, "cox": _survival, "multinomial": _confusion}
    yield held_out.get(results.response.family, _predictions)(results.response, screen)
    yield _cv_curves([fit for fit in results.fits if fit.failure is None], results.response, screen)
    clusterings = list(results.clusterings.values())
    if with_path := [clustering for clustering in clusterings if clustering.path.size]:
        yield _merge_paths(with_path)
    if clusterings:
        yield _cluster_sizes(clusterings)


def _genome(results: Results) -> Drawing:
    var, ranking = results.features.var, results.ranking
    figure, (axes,) = panels(size=(9.6, 3.0))
    placed = np.flatnonzero(var["position"] > 0)
    groups = Partition.from_labels(var["chromosome"][placed].astype(str))
    members = {
        var["chromosome"][placed[groups[g][0]]]: placed[groups[g]] for g in range(len(groups))
    }
    names = sorted(members, key=natural)
    # The rest lie on the axis, where an even sample of them looks the same.
    shown = np.zeros(len(ranking.scores), bool)
    shown[np.argsort(-ranking.scores)[:_MOST_POINTS]] = shown[:: len(shown) // _MOST_POINTS + 1] = (
        True
    )
    x, shade, centres, end = np.full(len(shown), np.nan), np.zeros(len(shown), int), [], 0.0
    for k, name in enumerate(names):
        megabases = var["position"][members[name]] / 1e6
        x[members[name]], shade[members[name]] = end + megabases, k % 2
        centres.append(end + (megabases.min() + megabases.max()) / 2)
        end += megabases.max()
    for k, colour in enumerate((BLUE, SKY)):
        own = shown & (shade == k)
        axes.plot(x[own], ranking.scores[own], ".", markersize=4, color=colour, rasterized=True)
    short = ranking.short_list[ranking.labels]
    if short.any():
        style = {"markersize": 4, "color": RED, "label": "on the short list", "rasterized": True}
        axes.plot(x[short], ranking.scores[short], "^", **style)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98))
    if len(names) > 1:
        step = len(names) // 40 + 1
        axes.set_xticks(centres[::step], [shortened(name, 8) for name in names[::step]])
    axes.set_xlabel("Chromosome" if len(names) > 1 else f"Chromosome {shortened(names[0])} (Mb)")
    axes.set_ylabel("Score")
    unplaced = len(shown) - len(placed)
    caption = "Each variant's score along the genome."
    caption += f" The {unplaced:,} without a position are not drawn." if unplaced else ""
    return Drawing("genome", caption, figure)


def _heat_map(screen: Screen, names: np.ndarray) -> Drawing:
    figure, (axes,) = panels(left=1.35)
    image = axes.imshow(screen.heat, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none")
    starts = np.flatnonzero(np.diff(screen.heat_clusters, prepend=-1))
    edges = np.append(starts, len(screen.heat)) - 0.5
    axes.hlines(edges, edges[0], edges[-1], color="white", linewidth=0.6)
    axes.vlines(edges, edges[0], edges[-1], color="white", linewidth=0.6)
    ticks, labels, last = [], [], -np.inf
    for start, centre in zip(starts, (edges[:-1] + edges[1:]) / 2, strict=True):
        if centre - last >= len(screen.heat) / 24:  # else the names would overlap
            ticks.append(last := centre)
            labels.append(shortened(names[screen.heat_features[start]], 16))
    axes.set_yticks(ticks, labels, fontsize=7)
    axes.set_xticks([])
    figure.colorbar(image, label="Correlation", ticks=[-1, 0, 1])
    chosen = any(cluster.model == screen.recommended for cluster in screen.selected)
    subject = "that the recommended model selects" if chosen else "of the ranking"
    caption = f"Correlations within and between the strongest clusters {subject}."
    return Drawing("heat_map", caption + " Each shows its best-ranked members.", figure)


def _predictions(response: Response, screen: Screen) -> Drawing:
    figure, (axes,) = panels()
    many = len(response.y) > 500
    style = {"markersize": 3 if many else 7, "alpha": 0.7, "rasterized": many}
    axes.plot(screen.predictions, response.y, ".", color=BLUE, **style)
    axes.axline((response.y.mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
    axes.set(xlabel="Predicted, out of fold", ylabel=f"Observed {shortened(response.name)}")
    caption = "Each sample against the recommended model's prediction from the other folds."
    return Drawing("predictions", caption, figure)


def _roc(response: Response, screen: Screen) -> Drawing:
    figure, (axes,) = panels()
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.plot(*screen.roc, color=BLUE)
    axes.set(xlabel="False positive rate", ylabel="True positive rate")
    caption = f"ROC of the recommended model's out-of-fold predictions of “{response.classes[1]}”."
    return Drawing("roc", caption, figure)


def _survival(response: Response, screen: Screen) -> Drawing:
    figure, (axes,) = panels()
    names = {1: ["All"], 2: ["Lower", "Higher"], 3: ["Low", "Middle", "High"]}[len(screen.curves)]
    for k, (name, curve) in enumerate(zip(names, screen.curves, strict=True)):
        label = f"{name}: {curve.events:,} events in {curve.samples:,}"
        style = line_style((0, 2, 1)[k] if len(names) == 3 else k)
        axes.step([0, *curve.times], [1, *curve.survival], where="post", label=label, **style)
    axes.set(xlabel="Time", ylabel="Share without the event", ylim=(0, 1.02))
    axes.legend(title="Risk", loc="best")
    caption = "Kaplan–Meier curves, by thirds of the recommended model's out-of-fold risk."
    return Drawing("survival", caption + " Strata are pooled." * bool(response.strata), figure)


def _confusion(response: Response, screen: Screen) -> Drawing:
    figure, (axes,) = panels(left=1.35)
    shares, count = (
        screen.confusion / screen.confusion.sum(axis=1, keepdims=True),
        len(response.classes),
    )
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for true, predicted in np.argwhere(screen.confusion) if count <= 15 else ():
        colour = "white" if shares[true, predicted] > 0.6 else "black"
        axes.text(
            predicted,
            true,
            screen.confusion[true, predicted],
            ha="center",
            va="center",
            color=colour,
        )
    size = min(9, 110 / count)
    axes.set_yticks(range(count), [shortened(name, 14) for name in response.classes], size=size)
    axes.set_xticks(
        range(count), [shortened(n, max(40 // count, 3)) for n in response.classes], size=size
    )
    axes.set(xlabel="Predicted, out of fold", ylabel="True class")
    caption = (
        "The samples of each class, by the recommended model's prediction from the other folds."
    )
    return Drawing("confusion", caption, figure)


def _cv_curves(fits: list[Fit], response: Response, screen: Screen) -> Drawing:
    figure, (axes,) = panels()
    lines = [error_curve(axes, f.lambdas, f.cv_error, f.cv_se, k) for k, f in enumerate(fits)]
    axes.axhline(screen.verdict.null_error, color=GREY, linewidth=0.8)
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
