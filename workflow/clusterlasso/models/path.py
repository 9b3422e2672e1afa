"""A path of penalised fits, on the scale of the input."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clusterlasso.errors import ConvergenceWarning, InputError
from clusterlasso.models.designs import CLUSTERED_METHODS, Method
from clusterlasso.models.lockstep import Grid, Paths, solve_paths
from clusterlasso.models.problem import Problem
from clusterlasso.models.tracker import Stretch
from clusterlasso.partition import expand_runs
from clusterlasso.threads import workers

DEFAULT_TOL = 5e-4  # under the least that glmnet reaches in benchmarks/speed.py


@dataclass(frozen=True)
class FitPath:
    """Solutions at each λ. Only `features`, those that are ever selected, are held.

    Attributes:
        lambdas: (λ,)
        intercept: (λ,)
        covariate_coef: (λ, covariates)
        gap: (λ,) the duality gap, as a share of the objective without features.
        features: (k,) column numbers in X.
        feature_coef: (λ, k) their coefficients; `coef` is the full (λ, p) array.
        selected: (λ, k) true for all members of a selected cluster.
    """

    lambdas: np.ndarray
    intercept: np.ndarray
    covariate_coef: np.ndarray
    gap: np.ndarray
    converged: np.ndarray
    features: np.ndarray
    feature_coef: np.ndarray
    selected: np.ndarray
    n_features: int

    @cached_property
    def coef(self) -> np.ndarray:
        coef = np.zeros((len(self.lambdas), self.n_features))
        coef[:, self.features] = self.feature_coef
        return coef


@workers()
def fit_path(
    X: Any,
    y: Any,
    method: str = "lasso",
    labels: Any = None,
    lambdas: Any = None,
    tol: float = DEFAULT_TOL,
    *,
    covariates: Any = None,
    family: str = "auto",
    align_signs: bool = True,
    l1_ratio: float | None = None,
) -> FitPath:
    """Minimise ‖y − b − Xβ‖²/n + λ · penalty, or deviance/n + λ · penalty, at each λ.

    Args:
        X: samples × features, on any scale.
        y: numbers, or two classes of which the later in sort order is the positive one.
        method: "lasso", "crl", "cgl", "enet" or "sgl".
        labels: each feature's cluster, for crl, cgl and sgl. By default the automatic
            canonical-correlation partition.
        lambdas: positive values, twice glmnet's. By default 100, from the largest useful one.
        tol: the duality gap to reach, as a share of the objective without features.
        covariates: samples × k, unpenalised.
        family: "gaussian" or "binomial"; "auto" is binomial where y has two values.
        align_signs: whether crl flips members to agree before it averages them.
        l1_ratio: the share of the L1 norm in enet (default 0.2) and sgl (0.95).
    """
    problem, chosen = Problem.of(X, y, covariates, family), Method(method, align_signs, l1_ratio)
    grid, order = falling(lambdas)
    everyone = np.ones((1, problem.matrix.n), bool)
    labels = checked_labels(problem, chosen, labels)
    paths = solve_paths(problem, chosen, labels, everyone, grid, checked_tol(tol))
    path = collect_path(problem, paths, order)
    warn_unless(path.converged, path.gap)
    return path


def falling(lambdas: Any) -> tuple[np.ndarray | Grid, np.ndarray | slice]:
    """λ in the order that is solved, and the index that restores the caller's order."""
    if lambdas is None or isinstance(lambdas, Grid):
        return lambdas or Grid(), slice(None)
    values = np.atleast_1d(np.asarray(lambdas, np.float64))
    if values.ndim != 1 or values.size == 0 or not (np.isfinite(values) & (values > 0)).all():
        raise InputError("lambdas must be a list of positive numbers.")
    order = np.argsort(-values, kind="stable")
    return values[order], np.argsort(order)


def checked_tol(tol: float) -> float:
    if not 0 < tol < 1:
        raise InputError(f"tol must be between 0 and 1, not {tol}.")
    return max(tol, 1e-14)  # the gap is a difference of float64 sums


def checked_labels(problem: Problem, method: Method, labels: Any) -> np.ndarray | None:
    if method.name not in CLUSTERED_METHODS:
        return None
    if labels is None:
        # Through the public name, so that fits with given labels do not depend on this code.
        from clusterlasso import CanonicalClustering

        values = problem.matrix.take(np.arange(problem.matrix.p))
        return CanonicalClustering().fit(values.T).labels_
    labels = np.asarray(labels)
    if labels.shape != (problem.matrix.p,):
        raise InputError(f"labels has shape {labels.shape}, but X has {problem.matrix.p} features.")
    return labels


def warn_unless(converged: np.ndarray, gap: np.ndarray) -> None:
    if not converged.all():
        warnings.warn(
            f"The fit did not converge at {np.count_nonzero(~converged)} values of lambda; the "
            f"largest duality gap is {gap.max():.1e}. Raise tol or leave out the smallest values.",
            ConvergenceWarning,
            stacklevel=4,
        )


def collect_path(
    problem: Problem, paths: Paths, order: np.ndarray | slice = slice(None)
) -> FitPath:
    """The first training set's solutions, which must be those of all the samples."""
    matrix, design, tracker = problem.matrix, paths.design, paths.trackers[0]
    layout, count = design.layout, len(paths.lambdas)
    free = tracker.working.free
    groups, coef = joined_stretches(tracker.stretches, layout.widths, free)
    unpenalised, coef = coef[:count, :free] @ tracker.basis_map.T, coef[:count, free:]
    features, sizes = design.groups.members_of(groups), design.groups.sizes[groups]
    widths = layout.widths[groups]
    first_column = widths.cumsum() - widths
    if layout.diagonal:
        scaled = coef * design.maps[0, expand_runs(layout.map_starts[groups], sizes)]
        selected = scaled != 0
    else:
        scaled = np.zeros((count, len(features)))
        for k in range(widths.max(initial=0)):  # the k-th column of every group that has one
            wide = widths > k
            entries = expand_runs((layout.map_starts[groups] + k * sizes)[wide], sizes[wide])
            column = coef[:, (first_column[wide] + k).repeat(sizes[wide])]
            scaled[:, wide.repeat(sizes)] += column * design.maps[0, entries]
        in_model = np.logical_or.reduceat(coef != 0, first_column, axis=1) if coef.size else coef
        selected = in_model.repeat(sizes, axis=1).astype(bool)
    feature_coef = scaled * matrix.inverse_scale[features]
    intercept = problem.offset + unpenalised[:, 0] - feature_coef @ matrix.mean[features]
    gap = tracker.gaps[:count][order]
    return FitPath(
        lambdas=paths.lambdas[order],
        intercept=intercept[order],
        covariate_coef=unpenalised[order, 1:],
        gap=gap,
        converged=gap <= tracker.task.tol,
        features=features,
        feature_coef=feature_coef[order],
        selected=selected[order],
        n_features=matrix.p,
    )


def joined_stretches(
    stretches: list[Stretch], widths: np.ndarray, free: int
) -> tuple[np.ndarray, np.ndarray]:
    """The groups that are ever in the model, and the path over the basis and their columns."""
    used = [
        np.logical_or.reduceat(stretch.coefs.any(axis=0), stretch.starts[:-1])[free:]
        for stretch in stretches
    ]
    groups = np.unique(np.concatenate([s.groups[u] for s, u in zip(stretches, used, strict=True)]))
    first_column = free + widths[groups].cumsum() - widths[groups]
    blocks = []
    for stretch, in_model in zip(stretches, used, strict=True):
        block = np.zeros((len(stretch.coefs), free + widths[groups].sum()))
        own = stretch.groups[in_model]
        source = expand_runs(stretch.starts[free:-1][in_model], widths[own])
        target = expand_runs(first_column[np.searchsorted(groups, own)], widths[own])
        block[:, :free], block[:, target] = stretch.coefs[:, :free], stretch.coefs[:, source]
        blocks.append(block)
    return groups, np.vstack(blocks)
