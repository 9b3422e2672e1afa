"""The signature on the page."""

from typing import Any

import numpy as np

from clusterlasso.analyses.held_out import against_baseline
from clusterlasso.analyses.members import member, member_name
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.errors import counted
from clusterlasso.records.performance import COVARIATES, Measured
from clusterlasso.records.screen import Signature
from clusterlasso.report.canvas import BLUE, GREY, RED, Drawing, log_axis, panels
from clusterlasso.report.labels import shortened, some
from clusterlasso.report.prediction_figures import prediction_figures
from clusterlasso.report.section import Headline, Section

_MOST_NAMED = 10


def section(sheet: Sheet) -> Section:
    screened, response, signature = (
        sheet.screened,
        sheet.screened.response,
        sheet.screened.get(Signature),
    )
    rows = {row.model: row for row in sheet.screen.performance}
    found, baseline, panel = signature.measured, rows[COVARIATES], signature.features
    summary = (
        f"On held-out samples, a panel of {counted(len(panel), screened.noun[:-1])} has "
        f"{against_baseline(found, baseline, response)}."
    )
    predicts = found.low > baseline.value
    if not predicts:
        summary += " So it could not be shown to predict."
    elif doubt := sheet.verdict.doubt:
        summary += f" That may be only because {doubt}."
    drawings = [
        _by_size(signature, rows.get(sheet.screen.best), baseline, bool(response.design.terms)),
        *prediction_figures(response, signature.predictions[0], found, baseline, "signature_"),
    ]
    made = sheet.section(
        "signature/section.html",
        drawings,
        summary=summary,
        terms=[_term(screened, signature, k) for k in range(len(panel))],
    )
    made.headline = Headline("Signature", summary)
    if predicts:
        names = [shortened(name) for name in screened.symbols[panel]]
        made.headline.remarks = [f"The panel: {some(names, _MOST_NAMED)}."]
        made.advice = (
            "To score new samples with the panel, use 'clusterlasso predict --model signature'."
        )
    return made


def _term(screened: Screened, signature: Signature, k: int) -> dict[str, Any]:
    weights = np.atleast_1d(signature.coef[0, k])
    pairs = zip(signature.stand_ins[k], signature.correlations[k], strict=True)
    return {
        "member": member(screened, signature.features[k], weights[0]),
        "weights": weights.tolist(),
        "stand_ins": [(member_name(screened, j), correlation) for j, correlation in pairs],
    }


def _by_size(
    signature: Signature, full: Measured | None, baseline: Measured, has_covariates: bool
) -> Drawing:
    figure, (axes,) = panels()
    sizes, values, low, high = np.array(
        [(r.size, r.value, r.low, r.high) for r in signature.by_size]
    ).T
    axes.fill_between(sizes, low, high, color=BLUE, alpha=0.12, linewidth=0)
    axes.plot(sizes, values, "o-", color=BLUE, markersize=3, label="Signature")
    axes.plot(signature.size, signature.measured.value, "o", color=BLUE, markersize=8)
    if full:
        axes.axhline(
            full.value, color=RED, linestyle="--", label=f"Best model ({shortened(full.model, 20)})"
        )
    axes.axhline(
        baseline.value, color=GREY, label="Covariates alone" if has_covariates else "Chance"
    )
    log_axis(axes.xaxis)
    axes.set(xlabel="Size of the panel", ylabel=f"{baseline.title}, out of fold")
    axes.legend(fontsize=8)
    caption = (
        "Performance against the panel's size, with 95% intervals. The large dot is this panel."
    )
    return Drawing("signature_sizes", caption, figure)
