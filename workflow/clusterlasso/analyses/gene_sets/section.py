"""The gene sets of the clusters on the page."""

from collections.abc import Iterator

import numpy as np

from clusterlasso.analyses.gene_sets.analysis import FEWEST_GENES
from clusterlasso.analyses.gene_sets.declaration import TITLE
from clusterlasso.analyses.sections import Sheet
from clusterlasso.errors import counted
from clusterlasso.records.enrichment import MODULE, Enrichment, Theme
from clusterlasso.report.canvas import Drawing, panels
from clusterlasso.report.labels import MOST_LEADS, listed, rich_in, shortened
from clusterlasso.report.section import Headline, Section

_MOST_CLUSTERS, _SETS_OF_EACH, _MOST_ROWS = 15, 2, 1000  # of the dot plot, and of the table
_LARGEST_DOT, _ROW_INCHES = 160, 0.22


def section(sheet: Sheet) -> Section:
    found = sheet.screened.get(Enrichment)
    parts = [
        f"{len(found.names(kind)):,} of "
        f"{counted(count, 'kept cluster' if kind == 'cluster' else kind)}"
        for kind, count in found.tested.items()
        if count
    ]
    summary = (
        f"{listed(parts)} of at least {FEWEST_GENES} genes are clearly rich in one of "
        f"{counted(found.sets, 'set')}. That describes them, and says nothing about the response."
        if parts
        else f"There is no kept cluster or module of at least {FEWEST_GENES} genes."
    )
    made = sheet.section(
        "gene_sets/section.html",
        _dot_plot(found.themes),
        summary=summary,
        found=found,
        themes=found.themes[:_MOST_ROWS],
    ).with_notes(found)
    leads = [
        f"{kind.capitalize()} {number}{rich_in(name)}"
        for kind in found.tested
        for number, name in sorted(found.names(kind).items())
        if kind == MODULE and sheet.screened.response.design.is_small  # no other section names them
    ]
    made.headline = Headline(TITLE, summary, leads=leads[:MOST_LEADS])
    return made


def _dot_plot(themes: list[Theme]) -> Iterator[Drawing]:
    if not themes:
        return
    by_cluster: dict[str, list[Theme]] = {}
    for theme in themes:
        by_cluster.setdefault(f"{theme.best.kind} {theme.best.id}", []).append(theme)
    kinds = dict.fromkeys(theme.best.kind for theme in themes)
    clusters = [
        name
        for kind in kinds
        for name in [c for c in by_cluster if c.startswith(kind)][
            : _MOST_CLUSTERS // len(kinds) + 1
        ]
    ]
    sets = [*dict.fromkeys(t.best.set for c in clusters for t in by_cluster[c][:_SETS_OF_EACH])]
    dots = np.array(
        [
            (
                x,
                sets.index(row.set),
                row.overlap / row.cluster_size,
                -np.log10(max(row.q_value, 1e-300)),
            )
            for x, cluster in enumerate(clusters)
            for row in (theme.best for theme in by_cluster[cluster])
            if row.set in sets
        ]
    )
    height = 1.2 + _ROW_INCHES * max(len(sets), 5)
    figure, (axes,) = panels(size=(9.0, height), left=3.3, right=1.0, above=0.5)
    drawn = axes.scatter(
        *dots.T[:2], s=15 + _LARGEST_DOT * dots[:, 2], c=dots[:, 3], cmap="viridis_r"
    )
    axes.set_xticks(range(len(clusters)), clusters, rotation=45, ha="left", size=8)
    axes.set_yticks(range(len(sets)), [shortened(name, 38) for name in sets], size=8)
    axes.set(xlim=(-0.6, len(clusters) - 0.4), ylim=(len(sets) - 0.4, -0.6), axisbelow=True)
    axes.xaxis.tick_top()
    axes.grid(color="#eeeeee")
    figure.colorbar(drawn, axes.inset_axes((1.03, 0, 0.025, 1)), label="−log10 q")
    caption = (
        "The first clusters against their sets. A dot grows with the set's share of the cluster."
    )
    yield Drawing("gene_sets", caption, figure)
