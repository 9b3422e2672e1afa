"""The public functions, which check their arguments and cluster where no labels are given."""

import warnings
from typing import Any

import numpy as np

from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.design.folds import assign_folds, check_folds
from clusterlasso.errors import ConvergenceWarning, InputError
from clusterlasso.matching.samples import numbered_groups
from clusterlasso.numerics.partition import renumber
from clusterlasso.numerics.threads import workers
from clusterlasso.solver.cv import CrossValidation, join_folds, solve_folds
from clusterlasso.solver.designs import Method
from clusterlasso.solver.mixture.calibration import validate_mixture
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.solver.options import CLUSTERED_METHODS, MIXTURE
from clusterlasso.solver.path import DEFAULT_TOL, LEAST_TOL, FitPath, collect_path, solutions_at
from clusterlasso.solver.paths import Grid, solve_paths
from clusterlasso.statistics.problem import Problem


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
        y: numbers; two classes, of which the later in sort order is the positive one; more
            classes; or for survival the columns time, event and optionally stratum.
        method: "lasso", "crl", "cgl", "enet" or "sgl".
        labels: each feature's cluster, for crl, cgl and sgl. By default the automatic
            canonical-correlation partition.
        lambdas: positive values, twice glmnet's. By default 100, from the largest useful one.
        tol: the duality gap to reach, as a share of the objective without features.
        covariates: samples × k, unpenalised.
        family: "gaussian", "binomial", "cox" or "multinomial". "auto" is cox for several columns,
            binomial for two values, and multinomial for more that are not numbers.
        align_signs: whether crl flips members to agree before it averages them.
        l1_ratio: the share of the L1 norm in enet (default 0.2) and sgl (0.95).
    """
    problem = Problem.of(X, y, covariates, family)
    checked_method = Method(method, align_signs, l1_ratio)
    if method == MIXTURE:
        raise InputError("The mixture has no path. Use cross_validate or an estimator for it.")
    grid, order = _falling(lambdas)
    everyone = np.ones((1, problem.matrix.n), bool)
    labels = checked_labels(problem, checked_method, labels)
    paths = solve_paths(problem, checked_method, labels, everyone, grid, _checked_tol(tol))
    path = collect_path(problem, paths)
    path = path if order is None else solutions_at(path, order)
    _warn_unless_converged(path.converged, path.gap)
    return path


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

    The method may also be "mixture", the Bayesian regression on all features. Its path has one
    step, whose λ is NaN, and the result has its `heritability`.

    Args:
        folds: a count, or one fold id for each sample. Counted ones are balanced by class or event.
        seed: of counted folds, and of the mixture's sampler.
        groups: one id for each sample; counted folds keep a group together. The mixture also
            gives each group a random effect.
        stop_early: end the default grid once the error is clearly past its minimum.
    """
    problem = Problem.of(X, y, covariates, family)
    checked_method = Method(method, align_signs, l1_ratio)
    fold_of = fold_of_samples(problem, folds, seed, groups)
    if method == MIXTURE:
        mixture = fit_mixture(
            problem, fold_of, None if groups is None else renumber(np.asarray(groups)), seed
        )
        return validate_mixture(problem, mixture, fold_of)
    grid, order = _falling(lambdas)
    labels = checked_labels(problem, checked_method, labels)
    may_stop = stop_early and isinstance(grid, Grid)
    tol = _checked_tol(tol)
    whole = solve_folds(problem, checked_method, labels, fold_of, grid, tol, may_stop)
    result = join_folds(problem, fold_of, tol, [whole], order)
    _warn_unless_converged(result.converged, result.gap)
    return result


def _falling(lambdas: Any) -> tuple[np.ndarray | Grid, np.ndarray | None]:
    """λ in the order that is solved, and the index that restores the caller's order."""
    if lambdas is None or isinstance(lambdas, Grid):
        return lambdas or Grid(), None
    values = np.atleast_1d(np.asarray(lambdas, np.float64))
    if values.ndim != 1 or values.size == 0 or not (np.isfinite(values) & (values > 0)).all():
        raise InputError("lambdas must be a list of positive numbers.")
    order = np.argsort(-values, kind="stable")
    return values[order], np.argsort(order)


def _checked_tol(tol: float) -> float:
    if not 0 < tol < 1:
        raise InputError(f"tol must be between 0 and 1, not {tol}.")
    return max(tol, LEAST_TOL)


def checked_labels(problem: Problem, method: Method, labels: Any) -> np.ndarray | None:
    if method.name not in CLUSTERED_METHODS:
        return None
    if labels is None:
        return cluster_canonical(problem.matrix).labels
    labels = np.asarray(labels)
    if labels.shape != (problem.matrix.p,):
        raise InputError(f"labels has shape {labels.shape}, but X has {problem.matrix.p} features.")
    return labels


def _warn_unless_converged(converged: np.ndarray, gap: np.ndarray) -> None:
    if not converged.all():
        warnings.warn(
            f"The fit did not converge at {np.count_nonzero(~converged)} values of lambda; the "
            f"largest duality gap is {gap.max():.1e}. Raise tol or leave out the smallest values.",
            ConvergenceWarning,
            stacklevel=4,
        )


def fold_of_samples(problem: Problem, folds: Any, seed: int | None, groups: Any) -> np.ndarray:
    n, classes = problem.matrix.n, problem.strata
    numbered_groups(groups, n)  # checks them. The folds follow the sort order of the ids themselves
    if isinstance(folds, int | np.integer):
        fold_of = assign_folds(n, int(folds), np.random.default_rng(seed), classes, groups)
    elif np.shape(folds) == (n,):
        fold_of = np.unique(folds, return_inverse=True)[1]
    else:
        raise InputError(f"folds must be a count, or one id for each of the {n} samples.")
    names = [] if problem.family.has_intercept else ["the events"]
    check_folds(fold_of, problem.family.required_classes(problem.y), names)
    return fold_of
