"""A binary response, coded 0 and 1, with the logistic deviance. Predictions are log odds."""

from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.models.families.base import Family
from clusterlasso.models.metrics import area_under_roc, roc_curve

# Probabilities are kept 1e-5 away from 0 and 1, as in glmnet, so one sample cannot decide.
_LARGEST_LOG_ODDS = np.log((1 - 1e-5) / 1e-5)


class Binomial(Family):
    name, loss_name, error_name = "binomial", "logistic", "Deviance"
    ends_below = 1e-3  # the classes are then separated, and the coefficients only grow

    @staticmethod
    def evaluate(y: np.ndarray, eta: np.ndarray, residual: np.ndarray) -> float:
        total, product = 0.0, 1.0
        for i in range(y.size):
            sign = 2.0 * y[i] - 1.0
            margin = sign * eta[i]
            odds = np.exp(-abs(margin))
            residual[i] = sign * (odds if margin > 0 else 1.0) / (1.0 + odds)
            total += max(-margin, 0.0)
            product *= 1.0 + odds  # one logarithm serves many samples
            if i % 512 == 511:
                total, product = total + np.log(product), 1.0
        return (total + np.log(product)) / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, scale: float) -> float:
        entropy = 0.0
        for value in residual:
            share = scale * abs(value)
            if 0.0 < share < 1.0:
                entropy -= share * np.log(share) + (1.0 - share) * np.log(1.0 - share)
        return entropy / y.size

    @staticmethod
    def curvature(residual: np.ndarray, weights: np.ndarray) -> None:
        for i in range(weights.size):
            weights[i] = abs(residual[i]) * (1.0 - abs(residual[i]))

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        classes = np.unique(values)
        if len(classes) != 2:
            raise InputError(f"A binomial y needs 2 classes; it has {len(classes)}.")
        return (values == classes[1]).astype(np.float64), 0.0

    def negligible_loss(self, y: np.ndarray) -> float:
        return 1e-6

    def losses(self, y: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        margin = np.clip((2 * y - 1) * predictions, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        return 2 * np.log1p(np.exp(-margin))

    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        return (
            f"The response is binary. The positive class is {classes[1]!r} ({y.sum():,.0f} "
            f"samples), against {classes[0]!r} ({len(y) - y.sum():,.0f})."
        )

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y.astype(int)

    def auc(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        return area_under_roc(y, predictions, folds)

    def roc(self, y: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        return np.array(roc_curve(y, predictions))

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        return {
            "prediction": 0.5 + 0.5 * np.tanh(predictions / 2),
            "log_odds": predictions,
            "class": [classes[int(v > 0)] if v == v else None for v in predictions],
        }

    def prediction_note(self, classes: list[str]) -> str:
        return f"The prediction is the probability of {classes[1]!r}."
