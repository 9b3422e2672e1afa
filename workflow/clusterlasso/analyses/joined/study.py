"""The samples, and what happened to the data, on the page."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from clusterlasso.analyses.polygenic.wording import structure_notes
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.design.wording import design_statement
from clusterlasso.notes import Noted, by_section
from clusterlasso.records.dataset import Relatives
from clusterlasso.records.screen import Mixture
from clusterlasso.report.canvas import Drawing, line_style, panels, points
from clusterlasso.report.covariate_marks import Marks, covariate_marks
from clusterlasso.report.labels import shortened
from clusterlasso.report.section import Section
from clusterlasso.storage.hdf5 import software_versions

_MOST_IN_LEGEND = 12


def section(sheet: Sheet, facts: list[str]) -> Section:
    """`facts` are those of the analyses. The methods are the opening of the paragraph."""
    screened, response = sheet.screened, sheet.screened.response
    records: list[Noted] = [screened.features.details, *filter(None, [screened.genes])]
    records += [response, screened.notes]
    if (mixture := screened.optional(Mixture)) and mixture.structure:
        records.append(structure_notes(mixture.structure))
    has_components = screened.get(Relatives).components.shape[1] > 1
    made = sheet.section(
        "joined/study.html",
        _components(screened) if has_components else [],
        shape=(len(response.y), screened.features.shape[1]),
        statement=design_statement(response),
        audit=by_section(screened.features.details.audit + response.audit),
        facts=[*(fact for record in records for fact in record.facts), *facts],
        software=screened.features.software | software_versions(),
        has_models=bool(sheet.screen.best),
    )
    made.warnings = [warning for record in records for warning in record.warnings]
    return made


def _components(screened: Screened) -> Iterator[Drawing]:
    response, whole = screened.response, screened.get(Relatives).components
    scores, shares, y = whole[response.samples].T, np.square(whole).sum(axis=0), response.y
    of_response = Marks(response.label, y, response.classes)
    if y.ndim == 2:
        of_response = Marks(response.label, y[:, 1], ["censored", "event"])
    for k, marks in enumerate([of_response, *covariate_marks(response)]):
        figure, (axes,) = panels(left=0.35, right=1.35)
        _scatter(axes, scores, marks)
        axes.set(
            xlabel=f"PC1 ({shares[0]:.1%})", ylabel=f"PC2 ({shares[1]:.1%})", xticks=[], yticks=[]
        )
        if k:
            yield Drawing(f"components_{k}", f"The same, by the covariate {marks.name}.", figure)
        else:
            caption = (
                "The samples' principal components. Clumps suggest batches, subtypes or families."
            )
            yield Drawing("components", caption, figure)


def _scatter(axes: Any, scores: np.ndarray, marks: Marks) -> None:
    values, name = marks.values, shortened(marks.name, 28)
    if not 0 < len(marks.levels) <= _MOST_IN_LEGEND:
        style = {
            "s": 18 if len(values) <= 500 else 4,
            "linewidths": 0,
            "rasterized": len(values) > 500,
        }
        drawn = axes.scatter(
            *scores, c=values, cmap="turbo" if marks.levels else "viridis", **style
        )
        bar = axes.figure.colorbar(drawn, axes.inset_axes((1.04, 0, 0.04, 1)), label=name)
        bar.set_ticks([] if marks.levels else bar.locator)
        return
    drawn = [
        points(
            axes,
            scores[0, values == k],
            scores[1, values == k],
            "os^Dv"[k % 5],
            color=line_style(k)["color"],
        )
        for k in range(len(marks.levels))
    ]
    names = [shortened(level, 14) for level in marks.levels]
    fonts: dict[str, Any] = {
        "fontsize": 8,
        "title_fontsize": 8,
        "handletextpad": 0,
        "alignment": "left",
    }
    axes.legend(
        drawn, names, title=shortened(name, 16), loc="upper left", bbox_to_anchor=(1, 1), **fonts
    )
