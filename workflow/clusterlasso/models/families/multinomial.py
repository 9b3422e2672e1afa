"""Several classes, coded from 0, with the multinomial deviance. Each has its own coefficients."""

from functools import partial
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.models.families.base import Family
from clusterlasso.models.families.newton import fit_each, with_basis
from clusterlasso.numerics.elementary import exp_of_negative, log

_LEAST_PROBABILITY = 1e-5  # as in glmnet, so that one sample cannot decide


class Multinomial(Family):
    name, kind, loss_name, error_name = "multinomial", "multiclass", "multinomial", "Deviance"
    effect_name = "the change in the log odds of the named class, against the rest,"
    metric_name, ends_below = "accuracy", 1e-3

    @staticmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        total, top, odds = 0.0, eta[0, : y.size].copy(), np.zeros(y.size)
        for k in range(1, len(eta)):
            for i in range(y.size):
                top[i] = max(top[i], eta[k, i])
        for k in range(len(eta)):
            for i in range(y.size):
                weights[k, i] = exp_of_negative(eta[k, i] - top[i])
                odds[i] += weights[k, i]
        for k in range(len(eta)):
            for i in range(y.size):
                weights[k, i] /= odds[i]
                residual[k, i] = (y[i] == k) - weights[k, i]
                total += (y[i] == k) * (top[i] - eta[k, i])
        for i in range(y.size):
            total += log(odds[i])
        return total / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        entropy = 0.0
        for k in range(len(residual)):
            for i in range(y.size):
                share = max((y[i] == k) - scale * residual[k, i], 0.0)
                entropy -= share * log(share)
        return entropy / y.size

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        classes, codes = np.unique(values, return_inverse=True)
        if len(classes) > max(len(values) / 2, 2):
            raise InputError(
                f"y has {len(classes)} classes ({examples(classes)}) in {len(values)} samples. "
                "Merge classes or, if it is a quantity, give it as numbers with family='gaussian'."
            )
        return codes.astype(np.float64), 0.0

    def width(self, y: np.ndarray) -> int:
        return int(y.max()) + 1

    def contrasts(self, y: np.ndarray) -> np.ndarray:
        return (y == np.arange(self.width(y))[:, None]).astype(np.float64)

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The effects are against the first class."""
        return fit_each(partial(_derivatives, self.contrasts(y)), basis, rows, self.width(y) - 1)

    def held_out_losses(self, y: np.ndarray, predictions: np.ndarray, trained: int) -> np.ndarray:
        chances = probabilities(predictions[:, trained:])
        own = chances[:, np.arange(len(y) - trained), y[trained:].astype(int)]
        return -2 * np.log(own.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))

    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        return f"The response has {len(classes)} classes, in {counted(len(y), 'sample')}."

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y.astype(int)

    def metric(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        return np.mean(predictions.argmax(axis=-1) == y, axis=-1)

    def picture(self, y: np.ndarray, predictions: np.ndarray) -> dict[str, Any]:
        confusion = np.zeros((self.width(y),) * 2, int)
        np.add.at(confusion, (y.astype(int), predictions.argmax(axis=-1)), 1)
        return {"confusion": confusion}

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        chances = probabilities(predictions)
        best = [None if np.isnan(own).any() else classes[own.argmax()] for own in chances]
        each = {f"probability_{name}": own for name, own in zip(classes, chances.T, strict=True)}
        return {"prediction": best} | each

    def prediction_note(self, classes: list[str]) -> str:
        return "The prediction is the likeliest class; each one's probability follows."


def probabilities(predictions: np.ndarray) -> np.ndarray:
    """The classes are in the last axis."""
    odds = np.exp(predictions - predictions.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def _derivatives(
    indicators: np.ndarray, basis: np.ndarray, rows: np.ndarray, coef: np.ndarray
) -> tuple[np.ndarray, ...]:
    terms, others = with_basis(basis, rows), len(indicators) - 1
    models, size, n = terms.shape
    eta = coef.reshape(models, size, others).swapaxes(1, 2) @ terms
    top = np.maximum(eta.max(axis=1, keepdims=True), 0.0)
    total = np.exp(eta - top).sum(axis=1, keepdims=True) + np.exp(-top)
    chances = np.exp(eta - top) / total
    deviance = 2 * (
        (np.log(total) + top).sum(axis=(1, 2)) - (eta * indicators[1:]).sum(axis=(1, 2))
    )
    gradient = terms @ (indicators[1:] - chances).swapaxes(1, 2)
    weighted = (terms[:, :, None] * chances[:, None]).reshape(models, -1, n)
    within = (weighted @ terms.swapaxes(1, 2)).reshape(models, size, others, size, 1)
    hessian = (within * np.eye(others)[:, None]).reshape(models, size * others, -1)
    return deviance, gradient.reshape(models, -1), hessian - weighted @ weighted.swapaxes(1, 2)
