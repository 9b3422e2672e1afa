"""A path of penalised fits, on the scale of the input."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clusterlasso.numerics.partition import expand_runs
from clusterlasso.solver.paths import Paths
from clusterlasso.solver.training_path import Segment, without_single_class
from clusterlasso.statistics.problem import Problem

DEFAULT_TOL = 5e-4  # under the least that glmnet reaches in benchmarks/speed.py
LEAST_TOL = 1e-14  # the gap is a difference of float64 sums


@dataclass(frozen=True)
class FitPath:
    """Solutions at each λ. Only `features`, those that are ever selected, are held.

    With several classes, the coefficients and intercepts have a last axis for those, in sort
    order, and sum to 0 along it. Cox's model has an intercept of 0.

    Attributes:
        lambdas: (λ,)
        intercept: (λ,)
        covariate_coef: (λ, covariates)
        gap: (λ,) the duality gap, as a share of the objective without features.
        features: (k,) column numbers in X.
        feature_coef: (λ, k) their coefficients; `coef` is the full (λ, p) array.
        selected: (λ, k) true for all members of a selected cluster.
        fitted: for the mixture, (n,) the linear predictor with each sample's features weighted by
            the fit without its fold. Its own fit would make them seem too far apart.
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
    fitted: np.ndarray | None = None

    @cached_property
    def coef(self) -> np.ndarray:
        coef = np.zeros((len(self.lambdas), self.n_features, *self.feature_coef.shape[2:]))
        coef[:, self.features] = self.feature_coef
        return coef


def solutions_at(path: FitPath, places: np.ndarray) -> FitPath:
    of_levels = ("lambdas", "intercept", "covariate_coef", "gap", "converged", "feature_coef")
    chosen = {name: getattr(path, name)[places] for name in (*of_levels, "selected")}
    return replace(path, **chosen)


def collect_path(problem: Problem, paths: Paths) -> FitPath:
    """The first training set's solutions, which must be those of all the samples.

    A group's coefficients γ become its members' by β = mapᵀ·γ / their standard deviations.
    """
    matrix = problem.matrix
    design = paths.design
    full_fit = paths.training_paths[0]
    layout, count = design.layout, len(paths.lambdas)
    n_unpenalised = full_fit.working.n_unpenalised
    groups, coef = _joined_segments(full_fit.segments, layout.widths, n_unpenalised)
    unpenalised = full_fit.basis_map @ coef[:count, :n_unpenalised]
    coef = coef[:count, n_unpenalised:]
    features = design.groups.members_of(groups)
    sizes = design.groups.sizes[groups]
    widths = layout.widths[groups]
    first_column = widths.cumsum() - widths
    if layout.diagonal:
        entries = expand_runs(layout.map_starts[groups], sizes)
        standardised_coef = coef * design.maps[0, entries, None]
        selected = standardised_coef.any(axis=2)
    else:
        standardised_coef = np.zeros((count, len(features), problem.width))
        for k in range(widths.max(initial=0)):  # the k-th column of every group that has one
            wide = widths > k
            entries = expand_runs((layout.map_starts[groups] + k * sizes)[wide], sizes[wide])
            column = coef[:, (first_column[wide] + k).repeat(sizes[wide])]
            standardised_coef[:, wide.repeat(sizes)] += column * design.maps[0, entries, None]
        used = coef.any(axis=2)
        in_model = np.logical_or.reduceat(used, first_column, axis=1) if used.size else used
        selected = in_model.repeat(sizes, axis=1)
    feature_coef = standardised_coef * matrix.inverse_scale[features, None]
    if problem.width > 1:  # moving all classes alike changes no probability
        unpenalised -= unpenalised.mean(axis=2, keepdims=True)
    intercept = problem.offset + unpenalised[:, 0] - matrix.mean[features] @ feature_coef
    intercept = intercept if problem.family.has_intercept else np.zeros_like(intercept)
    gap = full_fit.gaps[:count]
    return FitPath(
        lambdas=paths.lambdas,
        intercept=without_single_class(intercept),
        covariate_coef=without_single_class(unpenalised[:, 1:]),
        gap=gap,
        converged=gap <= full_fit.task.tol,
        features=features,
        feature_coef=without_single_class(feature_coef),
        selected=selected,
        n_features=matrix.p,
    )


def _joined_segments(
    segments: list[Segment], widths: np.ndarray, n_unpenalised: int
) -> tuple[np.ndarray, np.ndarray]:
    """The groups that are ever in the model, and the path over the basis and their columns."""
    used = [
        np.logical_or.reduceat(segment.coefs.any(axis=(0, 2)), segment.starts[:-1])[n_unpenalised:]
        for segment in segments
    ]
    groups = np.unique(np.concatenate([s.groups[u] for s, u in zip(segments, used, strict=True)]))
    first_column = n_unpenalised + widths[groups].cumsum() - widths[groups]
    n_columns = n_unpenalised + widths[groups].sum()
    blocks = []
    for segment, in_model in zip(segments, used, strict=True):
        block = np.zeros((len(segment.coefs), n_columns, segment.coefs.shape[2]))
        selected_groups = segment.groups[in_model]
        source = expand_runs(segment.starts[n_unpenalised:-1][in_model], widths[selected_groups])
        places = np.searchsorted(groups, selected_groups)
        target = expand_runs(first_column[places], widths[selected_groups])
        block[:, :n_unpenalised] = segment.coefs[:, :n_unpenalised]
        block[:, target] = segment.coefs[:, source]
        blocks.append(block)
    return groups, np.vstack(blocks)
