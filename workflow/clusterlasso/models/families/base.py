"""What a kind of response must provide."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np


class Family(ABC):
    """A prediction is always the linear predictor. Samples lie along the last axis."""

    name: str
    loss_name: str  # for the methods paragraph
    error_name: str  # for an axis
    effect_name: str  # of a coefficient
    is_quadratic = False  # then one Newton step is exact, and needs no weights
    ends_below = 0.0  # the share of the null loss at which an automatic path ends

    # The solver's loss, halved. `models.loss` compiles these three.

    @staticmethod
    @abstractmethod
    def evaluate(y: np.ndarray, eta: np.ndarray, residual: np.ndarray) -> float:
        """The mean loss at `eta`. Sets `residual` to the negative gradient of its sum."""

    @staticmethod
    @abstractmethod
    def dual(y: np.ndarray, residual: np.ndarray, scale: float) -> float:
        """The dual objective at scale · residual."""

    @staticmethod
    @abstractmethod
    def curvature(residual: np.ndarray, weights: np.ndarray) -> None:
        """Sets each sample's weight in a Newton step."""

    @abstractmethod
    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The solver's y, and the offset that its predictions lack."""

    @abstractmethod
    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """y less its fitted mean, from these rows, which are orthonormal (divisor n)."""

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Unpenalised fits of the basis with each of `rows` (models × features × samples), where
        the loss is not quadratic. Gives the features' effects and standard errors, and each
        model's likelihood-ratio statistic."""
        raise NotImplementedError

    @abstractmethod
    def negligible_loss(self, y: np.ndarray) -> float:
        """A null fit with no more loss than this leaves nothing for the features."""

    @abstractmethod
    def losses(self, y: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        """Each sample's part in the cross-validated error."""

    @abstractmethod
    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        """A sentence on the response."""

    def strata(self, y: np.ndarray) -> np.ndarray | None:
        """The classes, from 0, that folds keep in proportion."""
        return None

    def auc(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray | None:
        """How well each row of predictions orders the samples, where that has a meaning."""
        return None

    def roc(self, y: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        """False and true positive rates at every threshold, or nothing."""
        return np.empty(0)

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        """What `predict` writes."""
        return {"prediction": predictions}

    def prediction_note(self, classes: list[str]) -> str:
        return "The prediction is in the units of the response."
