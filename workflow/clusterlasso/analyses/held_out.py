"""Models' predictions of held-out samples, and their performance in numbers and words."""

from collections.abc import Iterable

import numpy as np

from clusterlasso.records.dataset import Response
from clusterlasso.records.performance import COVARIATES, Measured, two_decimals
from clusterlasso.records.screen import Fit
from clusterlasso.statistics.metrics import best_on_other_folds
from clusterlasso.statistics.performance import METRICS, performance


def held_out_predictions(fits: Iterable[Fit], folds: np.ndarray) -> np.ndarray:
    """Each fold's are those of the model and λ that are best on the other folds."""
    fitted = [fit for fit in fits if not fit.failure]
    best = best_on_other_folds(np.vstack([fit.losses for fit in fitted]), folds)
    return np.concatenate([fit.predictions for fit in fitted])[best, np.arange(len(folds))]


def measured(model: str, size: int, predictions: np.ndarray, response: Response) -> Measured:
    family, design = response.family, response.design
    found = performance(family, response.y, predictions, design.folds, design.grouping)
    return Measured(model, size, METRICS[family], *found)


def of_covariates(fit: Fit, response: Response) -> Measured:
    """Without any, that is chance."""
    return measured(COVARIATES, 0, fit.null_predictions, response)


def against_baseline(found: Measured, baseline: Measured, response: Response) -> str:
    """As in "an AUC of 0.91 (…), against 0.62 with the covariates alone"."""
    how = "with the covariates alone" if response.design.terms else "by chance"
    return f"{found.in_words}, against {two_decimals(baseline.value)} {how}"


def jointly(fits: Iterable[Fit], response: Response) -> str:
    """That of choosing among these models, or nothing if none was fitted."""
    if not (fitted := [fit for fit in fits if not fit.failure]):
        return ""
    found = measured("", 0, held_out_predictions(fitted, response.design.folds), response)
    return against_baseline(found, of_covariates(fitted[0], response), response)
