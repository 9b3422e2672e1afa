"""How well the best model predicts held-out samples: a picture, and a sentence that reads it."""

import msgspec
import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Model
from clusterlasso.report.canvas import BLUE, GREY, Drawing, panels, points, survival_curves
from clusterlasso.report.labels import METHOD_NAMES, shortened
from clusterlasso.report.pages import number
from clusterlasso.report.section import Performance, Section
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.metrics import roc_curve
from clusterlasso.statistics.survival import curves_by, thirds

_MOST_COUNTED_CLASSES = 15  # with more, the counts do not fit into their cells
_MOST_WORST, _MOST_WORST_SHARE = 10, 0.25  # of the samples


def section(sheet: Sheet) -> Section:
    """The captions give their figures over all samples. Those of models.tsv are taken within
    folds, so they can differ."""
    screened, screen, response = sheet.screened, sheet.screen, sheet.screened.response
    fit = screened.fits[screen.best]
    predictions, losses = fit.predictions[screen.index(fit)], fit.losses[screen.index(fit)]
    draw = {"binomial": _roc, "cox": _survival, "multinomial": _confusion}
    worst = worst_predicted(FAMILIES[response.family], losses, fit.null_losses)
    made = sheet.section(
        "joined/prediction.html",
        [draw.get(response.family, _predictions)(response, predictions)],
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


def _predictions(response: Response, predictions: np.ndarray) -> Drawing:
    figure, (axes,) = panels()
    points(axes, predictions, response.y, color=BLUE)
    axes.axline((response.y.mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
    axes.set(xlabel="Predicted, out of fold", ylabel=f"Observed {shortened(response.name)}")
    caption = "Each sample against its prediction from the other folds."
    if np.ptp(predictions):
        correlation = np.corrcoef(predictions, response.y)[0, 1]
        axes.set_title(f"r = {correlation:.2f}")
        caption += f" The two correlate by {correlation:.2f}."
    return Drawing("predictions", caption, figure)


def _roc(response: Response, predictions: np.ndarray) -> Drawing:
    figure, (axes,) = panels()
    false_rates, true_rates = roc_curve(response.y, predictions)
    area = np.diff(false_rates) @ (true_rates[1:] + true_rates[:-1]) / 2
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.plot(false_rates, true_rates, color=BLUE)
    axes.set(xlabel="False positive rate", ylabel="True positive rate", title=f"AUC = {area:.2f}")
    right = np.count_nonzero((predictions > 0) == response.y)
    caption = (
        f"ROC curve for “{response.classes[1]}”, each sample being predicted from the other folds. "
        f"The area under it (AUC) is {area:.2f}, and {right:,} of {len(response.y):,} samples are "
        "put in the right class."
    )
    return Drawing("roc", caption, figure)


def _survival(response: Response, predictions: np.ndarray) -> Drawing:
    figure, (axes,) = panels()
    curves = curves_by(response.y, thirds(predictions))
    names = {1: ["All"], 2: ["Lower", "Higher"], 3: ["Low", "Middle", "High"]}[len(curves)]
    survival_curves(axes, curves, names, "Risk")
    caption = "Kaplan–Meier curves, by thirds of the risk that the other folds predict."
    if len(curves) > 1:
        low, high = curves[0], curves[-1]
        caption += (
            f" Of the {high.samples:,} at the highest risk {high.events:,} had the event, and of "
            f"the {low.samples:,} at the lowest {low.events:,}."
        )
    return Drawing("survival", caption + " Strata are pooled." * bool(response.strata), figure)


def _confusion(response: Response, predictions: np.ndarray) -> Drawing:
    figure, (axes,) = panels(left=1.35)
    classes, counts = response.classes, np.zeros((len(response.classes),) * 2, int)
    np.add.at(counts, (response.y.astype(int), predictions.argmax(axis=-1)), 1)
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for true, predicted in np.argwhere(counts) if len(classes) <= _MOST_COUNTED_CLASSES else ():
        colour = "white" if shares[true, predicted] > 0.6 else "black"
        axes.text(predicted, true, counts[true, predicted], ha="center", va="center", color=colour)
    places, size, letters = range(len(classes)), min(9, 110 / len(classes)), 40 // len(classes)
    axes.set_yticks(places, [shortened(name, 14) for name in classes], size=size)
    axes.set_xticks(places, [shortened(name, max(letters, 3)) for name in classes], size=size)
    axes.set(xlabel="Predicted, out of fold", ylabel="True class")
    caption = (
        "The samples of each class, by their prediction from the other folds. "
        f"{counts.trace():,} of {counts.sum():,} are put in the right class."
    )
    return Drawing("confusion", caption, figure)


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
