"""K-fold cross-validation of a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from clusterlasso.models.designs import Method
from clusterlasso.models.families.base import Family
from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.models.lockstep import Grid, solve_paths
from clusterlasso.models.metrics import mean_and_error
from clusterlasso.models.path import FitPath, collect_path
from clusterlasso.models.problem import Problem
from clusterlasso.models.tracker import Tracker

PATIENCE = 10  # values of λ past the minimum before a path may stop early


@dataclass(frozen=True)
class CrossValidation:
    """Errors are mean squared errors, or mean deviances for a binary response.

    Attributes:
        path: the fit to all samples.
        error, se: (λ,) the error and its standard error.
        gap: (λ,) the largest duality gap of the full fit and the folds.
        folds: (n,) each sample's fold, from 0.
        predictions: (λ, n) out of fold; log odds for a binary response.
        null_predictions: (n,) the same from the covariates alone.
    """

    path: FitPath
    error: np.ndarray
    se: np.ndarray
    gap: np.ndarray
    converged: np.ndarray
    folds: np.ndarray
    predictions: np.ndarray
    null_predictions: np.ndarray
    _classes: np.ndarray | None  # this field and the default below keep old pickles working
    _family: Family = FAMILIES["binomial"]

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
        if self._classes is None:
            return None
        return self._family.auc(self._classes, self.predictions, self.folds)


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
        partial(_stop_past_minimum, problem, fold_of) if stop_early else None,
    )
    count, trackers = len(paths.lambdas), paths.trackers
    predictions = _out_of_fold(trackers, fold_of, count)[order]
    null_predictions = np.empty(len(fold_of))
    for fold, tracker in enumerate(trackers[1:]):
        null_predictions[fold_of == fold] = tracker.null_prediction
    error, se = mean_and_error(problem.family.losses(problem.y, predictions), fold_of)
    gap = np.max([tracker.gaps[:count] for tracker in trackers], axis=0)[order]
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
        _classes=problem.strata,
        _family=problem.family,
    )


def _out_of_fold(trackers: Sequence[Tracker], fold_of: np.ndarray, count: int) -> np.ndarray:
    predictions = np.empty((count, len(fold_of)))
    for fold, tracker in enumerate(trackers[1:]):
        predictions[:, fold_of == fold] = tracker.predictions[:count]
    return predictions


def _stop_past_minimum(problem: Problem, fold_of: np.ndarray, trackers: Sequence[Tracker]) -> None:
    count = min(tracker.done for tracker in trackers)
    if count <= PATIENCE:
        return
    losses = problem.family.losses(problem.y, _out_of_fold(trackers, fold_of, count))
    best = int(np.argmin(losses.mean(axis=1)))
    rise, error = mean_and_error(losses[-1] - losses[best], fold_of)
    if count - best > PATIENCE and rise > 2 * error:
        for tracker in trackers:
            tracker.finished = True
