"""A binary response, coded 0 and 1, with the logistic deviance. Predictions are log odds."""

from functools import partial
from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.models.families.base import Family
from clusterlasso.models.families.newton import fit_each, fit_null
from clusterlasso.models.metrics import area_under_roc, roc_curve
from clusterlasso.numerics.elementary import exp_of_negative, log

# Probabilities are kept 1e-5 away from 0 and 1, as in glmnet, so one sample cannot decide.
_LARGEST_LOG_ODDS = np.log((1 - 1e-5) / 1e-5)


class Binomial(Family):
    name, kind, loss_name, error_name = "binomial", "binary", "logistic", "Deviance"
    effect_name, metric_name = "the change in the log odds", "auc"
    ends_below = 1e-3  # the classes are then separated, and the coefficients only grow

    @staticmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        total = 0.0
        for i in range(y.size):
            sign = 2.0 * y[i] - 1.0
            margin = sign * eta[0, i]
            odds = exp_of_negative(-abs(margin))
            likelier = 1.0 / (1.0 + odds)
            residual[0, i] = sign * (odds if margin > 0 else 1.0) * likelier
            weights[0, i] = odds * likelier * likelier
            total += max(-margin, 0.0) - log(likelier)
        return total / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        entropy = 0.0
        for i in range(y.size):
            share = min(scale * abs(residual[0, i]), 1.0)
            entropy -= share * log(share) + (1.0 - share) * log(1.0 - share)
        return entropy / y.size

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        classes = np.unique(values)
        if len(classes) != 2:
            raise InputError(f"A binomial y needs 2 classes; it has {len(classes)}.")
        return (values == classes[1]).astype(np.float64), 0.0

    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        return y - _probability(fit_null(partial(_derivatives, y), basis)[0][0] @ basis)

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return fit_each(partial(_derivatives, y), basis, rows)

    def held_out_losses(self, y: np.ndarray, predictions: np.ndarray, trained: int) -> np.ndarray:
        margin = (2 * y[trained:] - 1) * predictions[:, trained:]
        return 2 * np.log1p(np.exp(-margin.clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)))

    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        return (
            f"The response is binary. The positive class is {classes[1]!r} ({y.sum():,.0f} "
            f"samples), against {classes[0]!r} ({len(y) - y.sum():,.0f})."
        )

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y.astype(int)

    def metric(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        return area_under_roc(y, predictions, folds)

    def picture(self, y: np.ndarray, predictions: np.ndarray) -> dict[str, Any]:
        return {"roc": np.array(roc_curve(y, predictions))}

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        return {
            "prediction": _probability(predictions),
            "log_odds": predictions,
            "class": [classes[int(v > 0)] if v == v else None for v in predictions],
        }

    def prediction_note(self, classes: list[str]) -> str:
        return f"The prediction is the probability of {classes[1]!r}."


def _probability(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _derivatives(
    y: np.ndarray, basis: np.ndarray, rows: np.ndarray, coef: np.ndarray
) -> tuple[np.ndarray, ...]:
    k = len(basis)
    eta = coef[:, :k] @ basis + np.einsum("ma,mai->mi", coef[:, k:], rows)
    mean = _probability(eta)
    weights = mean * (1 - mean)
    weighted, pairs = rows * weights[:, None], (basis[:, None] * basis).reshape(k * k, -1).T
    cross, shared = weighted @ basis.T, (weights @ pairs).reshape(-1, k, k)
    hessian = np.block([[shared, cross.swapaxes(1, 2)], [cross, weighted @ rows.swapaxes(1, 2)]])
    gradient = np.hstack([(y - mean) @ basis.T, np.einsum("mai,mi->ma", rows, y - mean)])
    return 2 * np.logaddexp(0, (1 - 2 * y) * eta).sum(axis=1), gradient, hessian
