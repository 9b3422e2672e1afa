"""K-fold cross-validation of a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from clusterlasso.records.screen import Heritability
from clusterlasso.solver.designs import Method
from clusterlasso.solver.path import FitPath, collect_path
from clusterlasso.solver.paths import Grid, solve_paths
from clusterlasso.solver.training_path import TrainingPath
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.metrics import mean_and_error
from clusterlasso.statistics.problem import Problem

PATIENCE = 10  # values of λ past the minimum before a path may stop early; half if it rises steeply
# The standard errors by which the error must then have risen, and those of a steep rise.
_CLEAR_RISE = 2
_STEEP_RISE = 4


@dataclass(frozen=True)
class CrossValidation:
    """Errors are mean squared errors, or else mean deviances.

    For survival, a fold's deviance is that of all samples less that of its training set.

    Attributes:
        path: the fit to all samples.
        error, se: (λ,) the error and its standard error.
        gap: (λ,) the largest duality gap of the full fit and the folds.
        folds: (n,) each sample's fold, from 0.
        predictions: (λ, n) out of fold; log odds for a binary response, the log of the relative
            hazard for survival, and (λ, n, classes) for several classes.
        null_predictions: (n,) the same from the covariates alone.
        losses, null_losses: each sample's part in the error of those.
        heritability: for the mixture, the share of variance that all features explain, as
            `estimate`, with the 95% interval `low` to `high`.
    """

    path: FitPath
    error: np.ndarray
    se: np.ndarray
    gap: np.ndarray
    converged: np.ndarray
    folds: np.ndarray
    predictions: np.ndarray
    null_predictions: np.ndarray
    _classes: np.ndarray | None  # y; this name and the defaults below keep old pickles working
    _family: Family = FAMILIES["binomial"]
    losses: Any = None
    null_losses: Any = None
    heritability: Heritability | None = None

    @property
    def lambdas(self) -> np.ndarray:
        return self.path.lambdas

    @property
    def best(self) -> int:
        """The index of the least error."""
        return int(np.argmin(self.error))

    @property
    def best_1se(self) -> int:
        """The index of the largest λ within one standard error of the least error."""
        near = np.flatnonzero(self.error <= self.error[self.best] + self.se[self.best])
        return int(near[np.argmax(self.lambdas[near])])

    @cached_property
    def auc(self) -> np.ndarray | None:
        """(λ,) the area under the ROC curve, for a binary response."""
        return self._metric("auc")

    @cached_property
    def concordance(self) -> np.ndarray | None:
        """(λ,) Harrell's, for survival."""
        return self._metric("concordance")

    @cached_property
    def accuracy(self) -> np.ndarray | None:
        """(λ,) the share of samples in their right class, for several classes."""
        return self._metric("accuracy")

    def _metric(self, name: str) -> np.ndarray | None:
        if self._classes is None or self._family.metric_name != name:
            return None
        return self._family.metric(self._classes, self.predictions, self.folds)


def validate_path(
    problem: Problem,
    method: Method,
    labels: np.ndarray | None,
    fold_of: np.ndarray,
    grid: np.ndarray | Grid,
    tol: float,
    stop_early: bool,
    order: np.ndarray | slice = slice(None),
) -> CrossValidation:
    """`grid` falls, and `order` puts the results back in the caller's order of λ."""
    training = fold_of != np.arange(-1, fold_of.max() + 1)[:, None]  # the first row is everyone
    paths = solve_paths(
        problem,
        method,
        labels,
        training,
        grid,
        tol,
        partial(_stop_past_minimum, fold_of) if stop_early else None,
    )
    count, fits = len(paths.lambdas), paths.training_paths
    predictions = _in_sample_order([fit.predictions[:count] for fit in fits], fold_of)[order]
    losses = _in_sample_order([fit.held_out[:count] for fit in fits], fold_of)[order]
    (null_predictions,) = _in_sample_order([fit.null_prediction[None] for fit in fits], fold_of)
    (null_losses,) = _in_sample_order([fit.null_held_out[None] for fit in fits], fold_of)
    error, se = mean_and_error(losses, fold_of)
    gap = np.max([fit.gaps[:count] for fit in fits], axis=0)[order]
    converged = gap <= tol
    return CrossValidation(
        path=collect_path(problem, paths, order),
        error=error,
        se=se,
        gap=gap,
        converged=converged,
        folds=fold_of,
        predictions=predictions + problem.offset,
        null_predictions=null_predictions + problem.offset,
        _classes=problem.y,
        _family=problem.family,
        losses=losses,
        null_losses=null_losses,
    )


def _in_sample_order(by_fold: list[np.ndarray], fold_of: np.ndarray) -> np.ndarray:
    """Values for the held-out samples of each training set, with the samples in input order."""
    return np.concatenate(by_fold, axis=1)[:, np.argsort(np.argsort(fold_of, kind="stable"))]


def _stop_past_minimum(fold_of: np.ndarray, training_paths: Sequence[TrainingPath]) -> None:
    count = min(path.n_solved for path in training_paths)
    if count <= PATIENCE:
        return
    losses = _in_sample_order([path.held_out[:count] for path in training_paths], fold_of)
    best = int(np.argmin(losses.mean(axis=1)))
    rise, rise_se = mean_and_error(losses[-1] - losses[best], fold_of)
    past = count - best
    rising = (np.diff(losses[best:].mean(axis=1)) > 0).all()
    is_clear = past > PATIENCE and rise > _CLEAR_RISE * rise_se
    is_steep = 2 * past > PATIENCE and rising and rise > _STEEP_RISE * rise_se
    if is_clear or is_steep:
        for path in training_paths:
            path.finished = True
