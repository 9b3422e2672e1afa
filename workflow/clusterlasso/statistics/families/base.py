"""What a family must provide. As in a generalised linear model, that is a kind of response."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

_SEPARATED_LOSS = 1e-6  # a likelihood's mean loss only nears 0 as the samples are separated


class Family(ABC):
    """A prediction is always the linear predictor: one for each sample or, where the family has a
    `width`, one for each sample and class. `y` has the samples along its first axis."""

    name: str
    kind: str  # as a user calls the response
    loss_name: str  # for the methods paragraph
    error_name: str  # for an axis
    effect_name: str  # of a coefficient
    variance_scale = "observed"  # of the heritability
    metric_name = ""  # the column of models.tsv that `metric` fills
    is_quadratic = False  # then one Newton step is exact, and needs no weights
    has_intercept = True
    separation_loss = 0.0  # the share of the null loss at which an automatic path ends
    stops_early = False  # whether the workflow does so at any size, the end being that costly

    # The solver's loss, halved. `models.solver.loss` compiles these two. Their y is `solver_y`,
    # and the other arrays are classes × samples.

    @staticmethod
    @abstractmethod
    def evaluate(
        y: np.ndarray, eta: np.ndarray, residual: np.ndarray, weights: np.ndarray
    ) -> float:
        """The mean loss at `eta`. Sets `residual` to the negative gradient of its sum, and
        `weights` to its curvature, in one of the forms of `models.solver.curvature`."""

    @staticmethod
    @abstractmethod
    def dual(y: np.ndarray, residual: np.ndarray, weights: np.ndarray, scale: float) -> float:
        """The dual objective −L*(−scale·residual / n), for the mean loss L's convex conjugate."""

    @abstractmethod
    def encode(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The checked y, and the offset that its predictions lack."""

    def width(self, y: np.ndarray) -> int:
        """How many coefficients a feature has."""
        return 1

    def weight_rows(self, y: np.ndarray) -> int:
        return self.width(y)

    def solver_y(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The order in which the solver wants these samples, and one number for each, in it."""
        return np.arange(len(y)), y

    def baselines(self, y: np.ndarray) -> np.ndarray | None:
        """Sets of samples, from 0, that are never compared with each other."""
        return None

    def contrasts(self, y: np.ndarray) -> np.ndarray | None:
        """Binary responses, as rows, that the findings examine in place of this one."""
        return None

    def null_residual(self, y: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """y less its fitted mean, from these rows, which are orthonormal (divisor n)."""
        raise NotImplementedError

    def deviance(self, y: np.ndarray, predictions: np.ndarray) -> tuple[float, np.ndarray]:
        """Where the loss is not quadratic: the deviance of predictions (samples × `width`), and y
        less its mean under them, in the same shape."""
        raise NotImplementedError

    def regress(
        self, y: np.ndarray, basis: np.ndarray, rows: np.ndarray, firth: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Unpenalised fits of the basis with each of `rows` (models × features × samples), where
        the loss is not quadratic. Gives the features' effects and standard errors, and each
        model's likelihood-ratio statistic. With `firth`, the first two are of Firth's fit."""
        raise NotImplementedError

    def negligible_loss(self, y: np.ndarray) -> float:
        """A null fit with no more loss than this leaves nothing for the features."""
        return _SEPARATED_LOSS

    @abstractmethod
    def held_out_losses(self, y: np.ndarray, predictions: np.ndarray, trained: int) -> np.ndarray:
        """Each later sample's part in the cross-validated error, for each row of `predictions`
        from a fit to the first `trained` samples."""

    @abstractmethod
    def describe(self, y: np.ndarray, classes: list[str]) -> str:
        """A sentence on the response."""

    def strata(self, y: np.ndarray) -> np.ndarray | None:
        """The classes, from 0, that folds keep in proportion."""
        return None

    def required_classes(self, y: np.ndarray) -> np.ndarray | None:
        """Those of them that every training set must have, with -1 for the others."""
        return self.strata(y)

    def metric(self, y: np.ndarray, predictions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        """How well each row of out-of-fold predictions tells the samples apart."""
        return np.empty(0)

    def columns(self, predictions: np.ndarray, classes: list[str]) -> dict[str, Any]:
        """What `predict` writes."""
        return {"prediction": predictions}

    def prediction_note(self, classes: list[str]) -> str:
        return "The prediction is in the units of the response."
