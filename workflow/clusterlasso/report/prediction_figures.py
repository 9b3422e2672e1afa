"""A model's predictions of held-out samples: how they tell those apart, and their calibration."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clusterlasso.records.dataset import Response
from clusterlasso.records.performance import Measured, two_decimals
from clusterlasso.report.canvas import BLUE, GREY, Drawing, panels, points, survival_curves
from clusterlasso.report.labels import shortened
from clusterlasso.statistics.families.multinomial import probabilities
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.metrics import roc_curve
from clusterlasso.statistics.survival import curves_by, kaplan_meier, survival_at, thirds

_MOST_COUNTED_CLASSES = 15  # with more, the counts do not fit into their cells
_MOST_BINS, _SAMPLES_IN_BIN = 10, 20  # of a calibration plot


def prediction_figures(
    response: Response,
    predictions: np.ndarray,
    found: Measured,
    baseline: Measured,
    prefix: str = "",
) -> Iterator[Drawing]:
    """Their names start with `prefix`."""
    draw = {"binomial": _roc, "cox": _survival, "multinomial": _confusion}
    drawing, title = draw.get(response.family, _predictions)(response, predictions), found.title
    title += " within folds" * (found.metric in ("auc", "concordance"))
    title += f" = {two_decimals(found.value)}"
    if response.design.terms:
        title += f"; covariates alone {two_decimals(baseline.value)}"
    drawing.figure.axes[0].set_title(title, size=9)
    yield replace(drawing, name=prefix + drawing.name)
    if response.family != "gaussian":
        yield _calibration(response, predictions, f"{prefix}calibration")


def _calibration(response: Response, predictions: np.ndarray, name: str) -> Drawing:
    y, what = response.y, "the predicted class being right"
    if response.family == "cox":
        time = np.median(y[y[:, 1] == 1, 0])
        surviving = survival_at(y, predictions, predictions, y[:, 2], np.array([time]))[:, 0]
        y, chances = y[~np.isnan(surviving)], 1 - surviving[~np.isnan(surviving)]
        what = f"an event by the time {time:.3g}"
    elif response.family == "binomial":
        chances, what = (
            FAMILIES["binomial"].columns(predictions, response.classes)["prediction"],
            f"“{shortened(response.classes[1], 24)}”",
        )
    else:
        y, chances = predictions.argmax(axis=1) == y, probabilities(predictions).max(axis=1)

    def observed(rows: np.ndarray) -> float:
        if response.family != "cox":
            return float(y[rows].mean())
        times, survival = kaplan_meier(y[rows])
        return float(1 - survival[times <= time].min(initial=1))

    count = int(np.clip(len(y) // _SAMPLES_IN_BIN, 2, _MOST_BINS))
    bins = np.array_split(np.argsort(chances, kind="stable"), count)
    figure, (axes,) = panels()
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.plot([chances[rows].mean() for rows in bins], [*map(observed, bins)], "o-", color=BLUE)
    axes.set(xlabel="Predicted probability, out of fold", ylabel="Observed share")
    caption = (
        f"Calibration: the probability of {what}, in {count} equal groups of samples. Points on "
        "the line can be taken at their word."
    )
    return Drawing(name, caption, figure)


def _predictions(response: Response, predictions: np.ndarray) -> Drawing:
    figure, (axes,) = panels()
    points(axes, predictions, response.y, color=BLUE)
    axes.axline((response.y.mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
    axes.set(xlabel="Predicted, out of fold", ylabel=f"Observed {shortened(response.label)}")
    caption = "Each sample against its prediction from the other folds."
    caption += " Calibrated predictions lie along the line."
    return Drawing("predictions", caption, figure)


def _roc(response: Response, predictions: np.ndarray) -> Drawing:
    figure, (axes,) = panels()
    false_rates, true_rates = roc_curve(response.y, predictions)
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.plot(false_rates, true_rates, color=BLUE)
    axes.set(xlabel="False positive rate", ylabel="True positive rate")
    right = np.count_nonzero((predictions > 0) == response.y)
    caption = (
        f"ROC curve for “{response.classes[1]}”, each sample being predicted from the other folds. "
        f"{right:,} of {len(response.y):,} samples are "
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
