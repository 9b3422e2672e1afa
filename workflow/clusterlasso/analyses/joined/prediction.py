"""How well the best model predicts held-out samples: a picture, and a sentence that reads it."""

import msgspec
import numpy as np

from clusterlasso.analyses.held_out import against_baseline, held_out_predictions
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.records.performance import COVARIATES
from clusterlasso.records.screen import Model
from clusterlasso.report.labels import METHOD_NAMES
from clusterlasso.report.pages import number
from clusterlasso.report.prediction_figures import prediction_figures
from clusterlasso.report.section import Performance, Section
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES

_MOST_WORST, _MOST_WORST_SHARE = 10, 0.25  # of the samples


def section(sheet: Sheet) -> Section:
    screened, screen, response = sheet.screened, sheet.screen, sheet.screened.response
    fit = screened.fits[screen.best]
    predictions, losses = (
        held_out_predictions([fit], response.design.folds),
        fit.losses[screen.index(fit)],
    )
    rows = {row.model: row for row in screen.performance}
    worst = worst_predicted(FAMILIES[response.family], losses, fit.null_losses)
    made = sheet.section(
        "joined/prediction.html",
        prediction_figures(response, predictions, rows[fit.model], rows[COVARIATES]),
        performance=rows,
        summary=against_baseline(rows[fit.model], rows[COVARIATES], response),
        models=screen.models,
        best=fit,
        tied=tied_with_best(screen.models),
        method_names=METHOD_NAMES,
        worst=_worst_rows(screened, predictions, worst),
    )
    made.models = msgspec.convert(screen.models, list[Performance], from_attributes=True)
    return made


def tied_with_best(models: list[Model]) -> list[str]:
    """The others whose error is within one standard error of the least."""
    best = next(model for model in models if model.best)
    limit = (best.cv_error or 0) + (best.cv_se or 0)
    return [
        m.model for m in models if not m.best and m.cv_error is not None and m.cv_error <= limit
    ]


def worst_predicted(family: Family, losses: np.ndarray, null_losses: np.ndarray) -> np.ndarray:
    """The samples of largest held-out loss. Cox's grows with the risk set, whatever the model."""
    misfit = losses if family.has_intercept else losses - null_losses
    count = min(_MOST_WORST, int(_MOST_WORST_SHARE * len(losses)))
    return np.argsort(-misfit, kind="stable")[:count]


def _worst_rows(screened: Screened, predictions: np.ndarray, worst: np.ndarray) -> list[list[str]]:
    """Rows of a sample, what was observed and what was predicted."""
    response, rows = screened.response, []
    family, classes = FAMILIES[response.family], response.classes
    predicted = family.columns(predictions[worst], classes)
    for k, i in enumerate(worst):
        y, prediction = response.y[i], predicted["prediction"][k]
        if response.family == "cox":
            observed = f"{'event' if y[1] else 'censored'} at {y[0]:g}"
            expected = f"relative hazard {prediction:.2g}"
        elif response.family == "multinomial":
            observed = classes[int(y)]
            expected = f"{prediction} ({predicted[f'probability_{prediction}'][k]:.0%})"
        elif classes:
            observed = classes[int(y)]
            expected = f"{predicted['class'][k]} ({max(prediction, 1 - prediction):.0%})"
        else:
            observed, expected = number(y, 4), number(prediction, 4)
        rows.append([screened.features.samples[response.samples[i]], observed, expected])
    return rows
