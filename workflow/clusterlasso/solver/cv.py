"""K-fold cross-validation of a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from clusterlasso.records.screen import Heritability
from clusterlasso.solver.designs import Method
from clusterlasso.solver.path import FitPath, collect_path, solutions_at
from clusterlasso.solver.paths import Grid, solve_paths
from clusterlasso.solver.training_path import TrainingPath
from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.metrics import mean_and_error
from clusterlasso.statistics.problem import Problem

# A path may stop early once its error is so many standard errors above the least, and so many
# values of λ have been solved from there on: the first in general, the second if each was a rise.
_CLEAR_RISE = 2
PATIENCE, _PATIENCE_IF_STEADY = 10, 3
_BATCHES = 10  # of held-out samples, whose spread is the standard error where folds are scattered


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


class HeldOut(NamedTuple):
    """Some folds' samples, with the fields of `CrossValidation` that they give."""

    samples: np.ndarray
    gap: np.ndarray
    predictions: np.ndarray
    losses: np.ndarray
    null_predictions: np.ndarray
    null_losses: np.ndarray


def solve_folds(
    problem: Problem,
    method: Method,
    labels: np.ndarray | None,
    fold_of: np.ndarray,
    grid: np.ndarray | Grid,
    tol: float,
    stop_early: bool,
    share: slice = slice(None),
) -> tuple[FitPath | None, HeldOut]:
    """This share of the folds, along a `grid` that falls. The share that has the first fold also
    has the fit to all samples."""
    folds = np.arange(fold_of.max() + 1)[share]
    has_path, training = 0 in folds, fold_of != np.append(-1, folds)[:, None]
    samples = np.concatenate([np.flatnonzero(fold_of == fold) for fold in folds])
    batches = fold_of[samples]
    if len(samples) < len(fold_of):
        batches = np.arange(len(samples)) % _BATCHES
    stop_rule = partial(_stop_past_minimum, batches) if stop_early else None
    paths = solve_paths(problem, method, labels, training, grid, tol, stop_rule, int(not has_path))
    count, fits = len(paths.lambdas), paths.training_paths
    held_out = HeldOut(
        samples=samples,
        gap=np.max([fit.gaps[:count] for fit in fits], axis=0),
        predictions=np.hstack([fit.predictions[:count] for fit in fits]),
        losses=np.hstack([fit.held_out[:count] for fit in fits]),
        null_predictions=np.concatenate([fit.null_prediction for fit in fits]),
        null_losses=np.concatenate([fit.null_held_out for fit in fits]),
    )
    return collect_path(problem, paths) if has_path else None, held_out


def join_folds(
    problem: Problem,
    fold_of: np.ndarray,
    tol: float,
    shares: Sequence[tuple[FitPath | None, HeldOut]],
    order: np.ndarray | None = None,
) -> CrossValidation:
    """At the λ that all shares have reached, or at those places on the grid."""
    (path, *_), parts = zip(*shares, strict=True)
    order = np.arange(min(len(part.gap) for part in parts)) if order is None else order
    samples = np.argsort(np.concatenate([part.samples for part in parts]))
    losses = np.hstack([part.losses[order] for part in parts])[:, samples]
    predictions = np.hstack([part.predictions[order] for part in parts])[:, samples]
    null_predictions = np.concatenate([part.null_predictions for part in parts])[samples]
    gap = np.max([part.gap[order] for part in parts], axis=0)
    error, se = mean_and_error(losses, fold_of)
    return CrossValidation(
        path=solutions_at(path, order),
        error=error,
        se=se,
        gap=gap,
        converged=gap <= tol,
        folds=fold_of,
        predictions=predictions + problem.offset,
        null_predictions=null_predictions + problem.offset,
        _classes=problem.y,
        _family=problem.family,
        losses=losses,
        null_losses=np.concatenate([part.null_losses for part in parts])[samples],
    )


def _stop_past_minimum(batches: np.ndarray, training_paths: Sequence[TrainingPath]) -> None:
    count = min(path.n_solved for path in training_paths)
    if count <= PATIENCE:
        return
    losses = np.hstack([path.held_out[:count] for path in training_paths])
    best = int(np.argmin(losses.mean(axis=1)))
    rise, rise_se = mean_and_error(losses[-1] - losses[best], batches)
    is_steady = (np.diff(losses[best:].mean(axis=1)) > 0).all()
    patience = _PATIENCE_IF_STEADY if is_steady else PATIENCE
    if count - best > patience and rise > _CLEAR_RISE * rise_se:
        for path in training_paths:
            path.finished = True
