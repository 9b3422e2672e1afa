"""The samples, and what happened to the data, on the page."""

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.notes import Noted, by_section
from clusterlasso.records.dataset import Relatives
from clusterlasso.report.canvas import Drawing, line_style, panels, points
from clusterlasso.report.labels import shortened
from clusterlasso.report.section import Section
from clusterlasso.storage.hdf5 import software_versions


def section(sheet: Sheet, facts: list[str]) -> Section:
    """`facts` are those of the analyses. The methods are the opening of the paragraph."""
    screened, response = sheet.screened, sheet.screened.response
    records: list[Noted] = [screened.features.details, *filter(None, [screened.genes])]
    records += [response, screened.notes]
    has_components = screened.get(Relatives).components.shape[1] > 1
    terms = response.design.terms
    made = sheet.section(
        "joined/study.html",
        [_components(screened)] if has_components else [],
        shape=(len(response.y), screened.features.shape[1]),
        covariates=list(dict.fromkeys(term.column for term in terms if term.column)),
        audit=by_section(screened.features.details.audit + response.audit),
        facts=[*(fact for record in records for fact in record.facts), *facts],
        software=screened.features.software | software_versions(),
        has_models=bool(screened.fits),
    )
    made.warnings = [warning for record in records for warning in record.warnings]
    return made


def _components(screened: Screened) -> Drawing:
    figure, (axes,) = panels()
    response, whole = screened.response, screened.get(Relatives).components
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
