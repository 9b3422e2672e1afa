"""The contrasts on the page: each one's genes, what they share, and how the top genes interact."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from clusterlasso.analyses.contrasts.tables import ranked_files
from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.wording import GeneWording
from clusterlasso.analyses.sections import Sheet
from clusterlasso.design.layout import levels_of_by
from clusterlasso.errors import counted
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import LEVEL, Contrast, Contrasts
from clusterlasso.report.canvas import Drawing, line_style, panels, points
from clusterlasso.report.labels import shortened, some
from clusterlasso.report.section import Headline, Section
from clusterlasso.report.volcano import volcano

_MOST_DRAWN, _MOST_LEADS, _MOST_GENES = 30, 8, 10  # contrasts twice, and the genes of each


def section(sheet: Sheet) -> Section:
    screened, found = sheet.screened, sheet.screened.get(Contrasts)
    results, contrasts = GeneResults.of(screened), found.contrasts
    words = GeneWording(results, screened.response)
    rows = [
        _row(results, one, file)
        for one, file in zip(contrasts, ranked_files(contrasts), strict=True)
    ]
    hits = np.array([one.genes.is_associated for one in contrasts[:_MOST_DRAWN]], float)
    made = sheet.section(
        "contrasts/section.html",
        _figures(found, results, words),
        contrasts=rows,
        shared=(hits @ hits.T).astype(int).tolist(),
        alone=(hits @ (hits.sum(axis=0) == 1)).astype(int).tolist(),
        noun=words.noun,
        effect_name=words.effect_name,
    )
    passing = [row for row in rows if row["count"]]
    made.has_leads = bool(passing)
    made.headline = Headline(
        "Contrasts",
        f"{len(passing):,} of {counted(len(rows), 'contrast')} "
        f"{'has' if len(passing) == 1 else 'have'} {words.noun}s at q ≤ {LEVEL}.",
        leads=[
            f"{shortened(row['name'], 60)}: {counted(row['count'], words.noun)}, led by "
            f"{some([gene['name'] for gene in row['genes'][: min(row['count'], 3)]], 3)}."
            for row in passing[:_MOST_LEADS]
        ],
    )
    made.advice = f"contrasts.tsv has every {words.noun} in each contrast." * bool(passing)
    return made


def _row(results: GeneResults, contrast: Contrast, file: str) -> dict[str, Any]:
    genes, is_hit = contrast.genes, contrast.genes.is_associated
    has_direction, is_module = len(contrast.parts) == 1, np.bincount(results.modules.labels) > 1
    return {
        "name": contrast.name,
        "meaning": contrast.meaning,
        "part": contrast.parts[0] if has_direction else "",
        "file": file,
        "count": int(is_hit.sum()),
        "up": int(np.count_nonzero(genes.effect[is_hit] > 0)) if has_direction else None,
        "down": int(np.count_nonzero(genes.effect[is_hit] < 0)) if has_direction else None,
        "modules": int(np.count_nonzero(contrast.modules.is_associated & is_module)),
        "genes": [
            {
                "name": shortened(results.symbols[j]),
                "effect": genes.effect[j],
                "part": contrast.parts[genes.part[j]],
                "q_value": genes.q_value[j],
            }
            for j in genes.order[:_MOST_GENES]
        ],
    }


def _figures(found: Contrasts, results: GeneResults, words: GeneWording) -> Iterator[Drawing]:
    for k, contrast in enumerate(found.contrasts[:_MOST_DRAWN], 1):
        what = contrast.parts[0] if len(contrast.parts) == 1 else "the clearest of its parts"
        label = f"{words.effect_name.capitalize()}: {shortened(what, 100)}"
        caption = f"Volcano plot of {contrast.name}. Those in colour have q ≤ {LEVEL}."
        yield Drawing(f"contrast_{k}", caption, volcano(contrast.genes, results.labels, label))
    if found.shown.size:
        yield _profiles(found, results.labels[found.shown], words.response)


def _profiles(found: Contrasts, labels: np.ndarray, response: Response) -> Drawing:
    """Whichever of the classes and the levels are more lie along the axis, and the others are
    lines."""
    names, levels = levels_of_by(response)
    x, ticks, title = response.y[found.samples], response.classes, response.label
    lines, legend, of_lines = levels[found.samples], names, response.design.by
    if len(names) > len(ticks) > 0:
        (x, ticks, title), (lines, legend, of_lines) = (lines, legend, of_lines), (x, ticks, title)
    figure, all_axes = panels(len(labels), across=4, size=(2.4, 2.2), left=0.5, above=0.3)
    for axes, label, values in zip(all_axes, labels, found.profiles, strict=True):
        drawn = []
        for k in range(len(legend)):
            here, style = (lines == k) & ~np.isnan(values), line_style(k)
            places, means = _course(x[here], values[here], bool(ticks))
            points(axes, x[here], values[here], color=style["color"])
            drawn += axes.plot(places, means, **style)
        axes.set_title(shortened(label, 24), size=9)
        axes.set_xlabel(shortened(title, 24), size=8)
        axes.tick_params(labelsize=7)
        if ticks:
            axes.set_xticks(
                range(len(ticks)), [shortened(name, max(30 // len(ticks), 3)) for name in ticks]
            )
    entries = [f"{shortened(of_lines, 12)} {shortened(name, 14)}" for name in legend]
    figure.legend(drawn[:6], entries[:6], loc="upper center", ncols=6, fontsize=8)
    caption = "The genes that interact most, in each sample. Other covariates are not taken out."
    return Drawing("interactions", caption, figure)


def _course(x: np.ndarray, values: np.ndarray, has_classes: bool) -> tuple[np.ndarray, np.ndarray]:
    """The means of the classes, or else a fitted line."""
    places = np.unique(x)
    if has_classes or len(places) < 2:
        return places, np.array([values[x == place].mean() for place in places])
    return places[[0, -1]], np.polyval(np.polyfit(x, values, 1), places[[0, -1]])
