"""A quantitative response, with squared error."""

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.statistics.families.base import Family

_EXACT_FIT = 1e-20  # of y's variance: a smaller loss is rounding


class Gaussian(Family):
    name, kind = "gaussian", "quantitative"
    loss_name, error_name = "squared-error", "Mean squared error"
    effect_name = "the change in the response"
    is_quadratic = True

    @staticmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        """Σ (y − eta)² / (2n)."""
        total = 0.0
        for i in range(y.size):
            residual[0, i] = y[i] - eta[0, i]
            total += residual[0, i] * residual[0, i]
        return 0.5 * total / y.size

    @staticmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        """Σ (θ·y − θ² / 2) / n, at θ = scale·residual."""
        total = 0.0
        for i in range(y.size):
            total += residual[0, i] * (y[i] - 0.5 * scale * residual[0, i])
        return scale * total / y.size

    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        try:
            numbers = values.astype(np.float64)
        except (TypeError, ValueError):
            classes = np.unique(values)
            raise InputError(
                f"y has the classes {examples(classes)}, so it is not gaussian."
            ) from None
        if not np.isfinite(numbers).all():
            raise InputError("y has infinite values.")
        return numbers - numbers.mean(), float(numbers.mean())

    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        return y - y @ basis.T @ basis / len(y)

    def negligible_loss(self, y: np.ndarray) -> float:
        return _EXACT_FIT * float(np.var(y))

    def held_out_losses(self, y: np.ndarray, predictions: np.ndarray, trained: int) -> np.ndarray:
        return (y[trained:] - predictions[:, trained:]) ** 2

    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        return f"The response is quantitative, with {counted(len(y), 'sample')}."
