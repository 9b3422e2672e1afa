"""A binary response, coded 0 and 1, with the logistic deviance. Predictions are log odds."""

from functools import partial
from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.newton import fit_each, fit_null
from clusterlasso.statistics.metrics import area_under_roc

# Probabilities are kept this far from 0 and 1, as in glmnet, so one sample cannot decide.
_LEAST_PROBABILITY = 1e-5
_LARGEST_LOG_ODDS = np.log((1 - _LEAST_PROBABILITY) / _LEAST_PROBABILITY)


class Binomial(Family):
    name, kind, loss_name, error_name = "binomial", "binary", "logistic", "Deviance"
    effect_name, metric_name = "the change in the log odds", "auc"
    separation_loss = 1e-3  # the classes are then separated, and the coefficients only grow

    @staticmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        """The mean of log(1 + exp(−margin)), with margin = (2y − 1) η. With μ = 1 / (1 + exp(−η)),
        the residual is y − μ and the weight μ(1 − μ)."""
        total = 0.0
        for i in range(y.size):
            sign = 2.0 * y[i] - 1.0
            margin = sign * eta[0, i]
            odds = np.exp(-abs(margin))  # of the less likely class, so it cannot overflow
            likelier = 1.0 / (1.0 + odds)
            residual[0, i] = sign * (odds if margin > 0 else 1.0) * likelier
            weights[0, i] = odds * likelier * likelier
            total += max(-margin, 0.0) - np.log(likelier)
        return total / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        """The mean of −q log q − (1 − q) log(1 − q), with q = scale · |residual|."""
        entropy = 0.0
        for i in range(y.size):
            q = scale * abs(residual[0, i])
            if q <= 0.0 or q >= 1.0:  # 0 log 0 = 0
                continue
            entropy -= q * np.log(q) + (1.0 - q) * np.log(1.0 - q)
        return entropy / y.size

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        classes = np.unique(values)
        if len(classes) != 2:
            raise InputError(f"A binomial y needs 2 classes; it has {len(classes)}.")
        return (values == classes[1]).astype(np.float64), 0.0

    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        return y - _probability(fit_null(partial(_derivatives, y), basis)[0][0] @ basis)

    def deviance(self, y: np.ndarray, predictions: np.ndarray) -> tuple[float, np.ndarray]:
        losses = np.logaddexp(0, (1 - 2 * y[:, None]) * predictions)
        return 2 * losses.sum(), y[:, None] - _probability(predictions)

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray, firth: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return fit_each(partial(_derivatives, y), basis, rows, firth=firth)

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

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        return {
            "prediction": _probability(predictions),
            "log_odds": predictions,
            "class": [None if np.isnan(eta) else classes[int(eta > 0)] for eta in predictions],
        }

    def prediction_note(self, classes: list[str]) -> str:
        return f"The prediction is the probability of {classes[1]!r}."


def _probability(log_odds: np.ndarray) -> np.ndarray:
    """1 / (1 + exp(−log_odds)), in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _derivatives(
    y: np.ndarray, basis: np.ndarray, rows: np.ndarray, coef: np.ndarray
) -> tuple[np.ndarray, ...]:
    """For each model, whose terms T are the basis and its rows: the deviance, the score T(y − μ)
    and the information T diag(μ(1 − μ)) Tᵀ."""
    k = len(basis)
    eta = coef[:, :k] @ basis + np.einsum("ma,mai->mi", coef[:, k:], rows)
    mean = _probability(eta)
    weights = mean * (1 - mean)
    weighted, pairs = rows * weights[:, None], (basis[:, None] * basis).reshape(k * k, -1).T
    cross, of_basis = weighted @ basis.T, (weights @ pairs).reshape(-1, k, k)
    hessian = np.block([[of_basis, cross.swapaxes(1, 2)], [cross, weighted @ rows.swapaxes(1, 2)]])
    gradient = np.hstack([(y - mean) @ basis.T, np.einsum("mai,mi->ma", rows, y - mean)])
    return 2 * np.logaddexp(0, (1 - 2 * y) * eta).sum(axis=1), gradient, hessian
