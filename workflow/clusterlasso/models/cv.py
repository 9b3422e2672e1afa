"""K-fold cross-validation of a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from clusterlasso.errors import InputError
from clusterlasso.models.designs import Method
from clusterlasso.models.folds import assign_folds, check_folds
from clusterlasso.models.lockstep import solve_paths
from clusterlasso.models.metrics import area_under_roc, mean_and_error, sample_losses
from clusterlasso.models.path import (
    DEFAULT_TOL,
    FitPath,
    checked_labels,
    checked_tol,
    collect_path,
    falling,
    warn_unless,
)
from clusterlasso.models.problem import Problem
from clusterlasso.models.tracker import Tracker
from clusterlasso.threads import workers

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
    _classes: np.ndarray | None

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
        return area_under_roc(self._classes, self.predictions, self.folds)


@workers()
def cross_validate(
    X: Any,
    y: Any,
    method: str = "lasso",
    labels: Any = None,
    lambdas: Any = None,
    folds: Any = 10,
    tol: float = DEFAULT_TOL,
    *,
    seed: int | None = 1,
    groups: Any = None,
    stop_early: bool = False,
    covariates: Any = None,
    family: str = "auto",
    align_signs: bool = True,
    l1_ratio: float | None = None,
) -> CrossValidation:
    """Cross-validate `fit_path`, whose arguments these are, rescaling in every training fold.

    Args:
        folds: a count, or one fold id for each sample. Counted folds are stratified by class.
        seed: of counted folds.
        groups: one id for each sample; counted folds keep a group together.
        stop_early: end the default grid once the error is clearly past its minimum.
    """
    problem, chosen = Problem.of(X, y, covariates, family), Method(method, align_signs, l1_ratio)
    fold_of = _fold_of_samples(problem, folds, seed, groups)
    grid, order = falling(lambdas)
    training = fold_of != np.arange(-1, fold_of.max() + 1)[:, None]  # the first row is everyone
    may_stop = stop_early and isinstance(order, slice)
    paths = solve_paths(
        problem,
        chosen,
        checked_labels(problem, chosen, labels),
        training,
        grid,
        checked_tol(tol),
        partial(_stop_past_minimum, problem, fold_of) if may_stop else None,
    )
    count, trackers = len(paths.lambdas), paths.trackers
    predictions = _out_of_fold(trackers, fold_of, count)[order]
    null_predictions = np.empty(len(fold_of))
    for fold, tracker in enumerate(trackers[1:]):
        null_predictions[fold_of == fold] = tracker.null_prediction
    error, se = mean_and_error(sample_losses(problem.y, predictions, problem.logistic), fold_of)
    gap = np.max([tracker.gaps[:count] for tracker in trackers], axis=0)[order]
    converged = gap <= checked_tol(tol)
    warn_unless(converged, gap)
    return CrossValidation(
        path=collect_path(problem, paths, order),
        error=error,
        se=se,
        gap=gap,
        converged=converged,
        folds=fold_of,
        predictions=predictions + problem.offset,
        null_predictions=null_predictions + problem.offset,
        _classes=problem.y if problem.logistic else None,
    )


def _fold_of_samples(problem: Problem, folds: Any, seed: int | None, groups: Any) -> np.ndarray:
    n, classes = problem.matrix.n, problem.y if problem.logistic else None
    if groups is not None and np.shape(groups) != (n,):
        raise InputError(f"groups must have one id for each of the {n} samples.")
    if isinstance(folds, int | np.integer):
        fold_of = assign_folds(n, int(folds), np.random.default_rng(seed), classes, groups)
    elif np.shape(folds) == (n,):
        fold_of = np.unique(folds, return_inverse=True)[1]
    else:
        raise InputError(f"folds must be a count, or one id for each of the {n} samples.")
    check_folds(fold_of, classes)
    return fold_of


def _out_of_fold(trackers: Sequence[Tracker], fold_of: np.ndarray, count: int) -> np.ndarray:
    predictions = np.empty((count, len(fold_of)))
    for fold, tracker in enumerate(trackers[1:]):
        predictions[:, fold_of == fold] = tracker.predictions[:count]
    return predictions


def _stop_past_minimum(problem: Problem, fold_of: np.ndarray, trackers: Sequence[Tracker]) -> None:
    count = min(tracker.done for tracker in trackers)
    if count <= PATIENCE:
        return
    losses = sample_losses(problem.y, _out_of_fold(trackers, fold_of, count), problem.logistic)
    best = int(np.argmin(losses.mean(axis=1)))
    rise, error = mean_and_error(losses[-1] - losses[best], fold_of)
    if count - best > PATIENCE and rise > 2 * error:
        for tracker in trackers:
            tracker.finished = True
