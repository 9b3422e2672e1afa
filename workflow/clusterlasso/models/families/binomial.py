"""A binary response, coded 0 and 1, with the logistic deviance. Predictions are log odds."""

from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.models.families.base import Family
from clusterlasso.models.metrics import area_under_roc, roc_curve

# Probabilities are kept 1e-5 away from 0 and 1, as in glmnet, so one sample cannot decide.
_LARGEST_LOG_ODDS = np.log((1 - 1e-5) / 1e-5)
_RIDGE = 1e-6  # keeps the effect finite where a feature separates the classes


class Binomial(Family):
    name, loss_name, error_name = "binomial", "logistic", "Deviance"
    effect_name = "the change in the log odds"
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

    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        return y - _probability(_newton(y, basis, np.empty((1, 0, len(y))))[0][0] @ basis)

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        null, _, null_deviance = _newton(y, basis, rows[:1, :0])
        coef, variances, deviance = _newton(y, basis, rows, null[0])
        gain = np.maximum(null_deviance - deviance, 0.0)[:, None]
        return coef[:, len(basis) :], np.sqrt(variances[:, len(basis) :]), gain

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
            "prediction": _probability(predictions),
            "log_odds": predictions,
            "class": [classes[int(v > 0)] if v == v else None for v in predictions],
        }

    def prediction_note(self, classes: list[str]) -> str:
        return f"The prediction is the probability of {classes[1]!r}."


def _probability(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _newton(
    y: np.ndarray, basis: np.ndarray, rows: np.ndarray, start: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Many logistic regressions at once: coefficients, their variances, and deviances."""
    k, size, signs = len(basis), len(basis) + rows.shape[1], 1 - 2 * y
    coef, step = np.zeros((2, len(rows), size))
    coef[:, :k] = start
    hessians, deviance = np.empty((len(rows), size, size)), np.full(len(rows), np.inf)
    pairs, running = (basis[:, None] * basis).reshape(k * k, -1).T, np.arange(len(rows))
    for _ in range(60):
        own, trial = rows[running], coef[running] + step[running]
        eta = trial[:, :k] @ basis + np.einsum("ma,mai->mi", trial[:, k:], own)
        value = 2 * np.logaddexp(0, signs * eta).sum(axis=1) + _RIDGE * np.square(trial).sum(axis=1)
        better = value <= deviance[running] + 1e-9
        step[running[~better]] /= 2
        moved, own, mean = running[better], own[better], _probability(eta[better])
        coef[moved], deviance[moved], weights = trial[better], value[better], mean * (1 - mean)
        weighted = own * weights[:, None]
        cross, shared = weighted @ basis.T, (weights @ pairs).reshape(-1, k, k)
        blocks = [[shared, cross.swapaxes(1, 2)], [cross, weighted @ own.swapaxes(1, 2)]]
        hessians[moved] = np.block(blocks) + _RIDGE * np.eye(size)
        gradient = np.hstack([(y - mean) @ basis.T, np.einsum("mai,mi->ma", own, y - mean)])
        gradient -= _RIDGE * coef[moved]
        step[moved] = np.linalg.solve(hessians[moved], gradient[..., None])[..., 0]
        if not (running := running[np.abs(step[running]).max(axis=1) > 1e-5]).size:
            break
    return coef + step, np.einsum("maa->ma", np.linalg.inv(hessians)), deviance
