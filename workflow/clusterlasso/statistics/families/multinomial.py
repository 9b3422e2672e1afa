"""Several classes, coded from 0, with the multinomial deviance. Each has its own coefficients."""

from functools import partial
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.newton import fit_each, with_basis

_LEAST_PROBABILITY = 1e-5  # as in glmnet, so that one sample cannot decide


class Multinomial(Family):
    name, kind, loss_name, error_name = "multinomial", "multiclass", "multinomial", "Deviance"
    effect_name = "the change in the log odds of the named class, against the rest,"
    metric_name = "accuracy"
    separation_loss = 1e-3  # the classes are then separated, and the coefficients only grow

    @staticmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        """The mean of log Σ_k exp(η_k) − η_y. The weights are μ_k = exp(η_k) / Σ exp(η), and the
        residual is [y = k] − μ_k. Each sample's largest η is taken off first, against overflow."""
        total, top, normaliser = 0.0, eta[0, : y.size].copy(), np.zeros(y.size)
        for k in range(1, len(eta)):
            for i in range(y.size):
                top[i] = max(top[i], eta[k, i])
        for k in range(len(eta)):
            for i in range(y.size):
                weights[k, i] = np.exp(eta[k, i] - top[i])
                normaliser[i] += weights[k, i]
        for k in range(len(eta)):
            for i in range(y.size):
                weights[k, i] /= normaliser[i]
                residual[k, i] = (y[i] == k) - weights[k, i]
                total += (y[i] == k) * (top[i] - eta[k, i])
        for i in range(y.size):
            total += np.log(normaliser[i])
        return total / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        """The mean of −Σ_k q_k log q_k, with q_k = [y = k] − scale · residual_k."""
        entropy = 0.0
        for k in range(len(residual)):
            for i in range(y.size):
                q = (y[i] == k) - scale * residual[k, i]
                entropy -= 0.0 if q <= 0.0 else q * np.log(q)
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

    def deviance(self, y: np.ndarray, predictions: np.ndarray) -> tuple[float, np.ndarray]:
        indicators = y[:, None] == np.arange(predictions.shape[1])
        losses = np.logaddexp.reduce(predictions, axis=1) - predictions[indicators]
        return 2 * losses.sum(), indicators - probabilities(predictions)

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray, firth: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The effects are against the first class."""
        return fit_each(
            partial(_derivatives, self.contrasts(y)), basis, rows, self.width(y) - 1, firth=firth
        )

    def held_out_losses(self, y: np.ndarray, predictions: np.ndarray, trained: int) -> np.ndarray:
        chances = probabilities(predictions[:, trained:])
        of_true_class = chances[:, np.arange(len(y) - trained), y[trained:].astype(int)]
        return -2 * np.log(of_true_class.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))

    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        return f"The response has {len(classes)} classes, in {counted(len(y), 'sample')}."

    def strata(self, y: np.ndarray) -> np.ndarray:
        return y.astype(int)

    def metric(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        return np.mean(predictions.argmax(axis=-1) == y, axis=-1)

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        chances = probabilities(predictions)
        best = [None if np.isnan(row).any() else classes[row.argmax()] for row in chances]
        each = {f"probability_{name}": chances[:, k] for k, name in enumerate(classes)}
        return {"prediction": best} | each

    def prediction_note(self, classes: list[str]) -> str:
        return "The prediction is the likeliest class; each one's probability follows."


def probabilities(predictions: np.ndarray) -> np.ndarray:
    """The softmax exp(η_k) / Σ exp(η). The classes are in the last axis."""
    odds = np.exp(predictions - predictions.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def _derivatives(
    indicators: np.ndarray, basis: np.ndarray, rows: np.ndarray, coef: np.ndarray
) -> tuple[np.ndarray, ...]:
    """For each model, whose terms T are the basis and its rows, with η = 0 for the first class:
    the deviance, the scores T([y = k] − μ_k), and the information, whose block for the classes k
    and l is T diag([k = l] μ_k − μ_k μ_l) Tᵀ."""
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
