"""One named model, cross-validated, with what a reader should know of its path."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from clusterlasso.errors import IllPosedError
from clusterlasso.records.base import Record
from clusterlasso.records.screen import Fit
from clusterlasso.solver.cv import CrossValidation, HeldOut, join_folds, solve_folds
from clusterlasso.solver.designs import Method
from clusterlasso.solver.options import ModelOptions
from clusterlasso.solver.path import LEAST_TOL, FitPath
from clusterlasso.solver.paths import Grid
from clusterlasso.statistics.problem import Problem

# Above this many cells, the overfitted end of a path costs far more than all the rest.
STOP_EARLY_CELLS = 5_000_000
# With more samples than features the path goes a hundred times deeper, and linked markers are slow
# there.
_TALL_STOP_EARLY_CELLS = 250_000


class Folds(Record, kw_only=True):
    """A share of a model's folds, as one job of a large cohort leaves them."""

    KIND, NESTS_ARRAYS = "folds", True
    moments: np.ndarray  # of the `Problem`
    share: tuple[FitPath | None, HeldOut] | None  # None if it has no fold, or is ill-posed


def plainest(options: ModelOptions, labels: np.ndarray | None) -> ModelOptions:
    """The same model without its names. On single features, CRL and CGL are the Lasso."""
    plain = structs.replace(options, model="", clustering=None)
    if options.method in ("crl", "cgl") and labels is not None and labels.max() + 1 == len(labels):
        return structs.replace(plain, method="lasso", align_signs=True)
    return plain


def named(fit: Fit, options: ModelOptions) -> Fit:
    """A fit of the `plainest` model, as this one."""
    return structs.replace(
        fit, model=options.model, method=options.method, clustering=options.clustering
    )


def skipped(model: str, method: str, clustering: str | None = None) -> Fit:
    failure = "There are too few samples for folds."
    return Fit(model=model, method=method, clustering=clustering, failure=failure)


def fit_folds(
    problem: Problem,
    options: ModelOptions,
    labels: np.ndarray | None,
    folds: np.ndarray,
    share: slice = slice(None),
) -> tuple[FitPath | None, HeldOut]:
    n, p = problem.matrix.n, problem.matrix.p
    is_large = n * p > (_TALL_STOP_EARLY_CELLS if n > p else STOP_EARLY_CELLS)
    stop_early = options.stop_early
    if stop_early is None:
        stop_early = is_large or problem.family.stops_early
    method = Method(options.method, options.align_signs, options.l1_ratio)
    grid, tol = Grid(options.lambdas, options.lambda_min_ratio), max(options.tol, LEAST_TOL)
    return solve_folds(problem, method, labels, folds, grid, tol, stop_early, share)


def fit_model(
    problem: Problem,
    options: ModelOptions,
    labels: np.ndarray | None,
    folds: np.ndarray,
    parts: Sequence[Folds] = (),
) -> Fit:
    """An ill-posed model gives a fit that says so, unless it is the Lasso: then all are.

    Its notes do not name it, since identical models share them.
    """
    if not folds.size:
        return skipped(options.model, options.method, options.clustering)
    try:
        shares = [part.share for part in parts if part.share]
        if sum(len(held_out.samples) for _, held_out in shares) < len(folds):
            shares = [fit_folds(problem, options, labels, folds)]
        result = join_folds(problem, folds, max(options.tol, LEAST_TOL), shares)
    except IllPosedError as error:
        if options.method == "lasso":
            raise
        return Fit(
            model=options.model,
            method=options.method,
            clustering=options.clustering,
            failure=str(error),
            facts=[f"It was not fitted. {error}"],
        )

    fit, path = as_record(result, options.model, options.method, options.clustering), result.path
    at_end = result.best == len(path.lambdas) - 1
    if len(path.lambdas) < options.lambdas:
        why = "the fit was all but perfect" if at_end else "its error was well past the minimum"
        fit.facts.append(f"It stopped after {len(path.lambdas)} values of λ: {why}.")
    elif at_end:
        fit.facts.append(
            "It is best at its smallest λ; a lower 'fit.lambda_min_ratio' may improve it."
        )
    if not result.converged.all():
        fit.warnings.append(
            f"It did not converge at {(~result.converged).sum()} values of λ (duality gap up "
            f"to {result.gap.max():.1e}). Raise 'fit.tol' or 'fit.lambda_min_ratio'."
        )
    return fit


def as_record(result: CrossValidation, model: str, method: str, clustering: str | None) -> Fit:
    path = result.path
    fit = Fit(
        model=model,
        method=method,
        clustering=clustering,
        lambdas=path.lambdas,
        intercept=path.intercept,
        covariate_coef=path.covariate_coef,
        features=path.features,
        coef=path.feature_coef,
        selected=path.selected,
        cv_error=result.error,
        cv_se=result.se,
        gap=result.gap,
        converged=result.converged,
        predictions=result.predictions,
        null_predictions=result.null_predictions,
        losses=result.losses,
        null_losses=result.null_losses,
        fitted=np.empty(0) if path.fitted is None else path.fitted,
        best=result.best,
        best_1se=result.best_1se,
    )
    for metric in ("auc", "concordance", "accuracy"):
        if (values := getattr(result, metric)) is not None:
            setattr(fit, metric, values)
    return fit
