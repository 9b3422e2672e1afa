"""Fit and cross-validate one model."""

from typing import Any

from clusterlasso.errors import IllPosedError
from clusterlasso.feature_store import Features
from clusterlasso.job import Job
from clusterlasso.models.cv import CrossValidation, validate_path
from clusterlasso.models.designs import Method
from clusterlasso.models.lockstep import Grid
from clusterlasso.models.path import LEAST_TOL
from clusterlasso.stages.problem import problem_of
from clusterlasso.store import Clustering, Fit, Response
from clusterlasso.threads import workers

# Above this many cells, the overfitted end of a path costs far more than all the rest.
STOP_EARLY_CELLS = 5_000_000


@workers()
def run(job: Job) -> None:
    settings, features = job.settings, Features(job.path("features"))
    response = Response.load(job.path("response"))
    clustering = next(map(Clustering.load, job.paths("clusters")), None)
    problem, stop_early = problem_of(features, response), settings["stop_early"]
    if stop_early is None:
        stop_early = problem.matrix.n * problem.matrix.p > STOP_EARLY_CELLS
    names = {key: settings[key] for key in ("model", "method", "clustering")}
    names["coding"] = response.coding(features.details["checksum"])
    try:
        result = validate_path(
            problem,
            Method(settings["method"], settings.get("align_signs", True), settings.get("l1_ratio")),
            clustering.labels if clustering else None,
            response.folds,
            Grid(settings["lambdas"], settings["lambda_min_ratio"]),
            max(settings["tol"], LEAST_TOL),
            stop_early,
        )
        fit = _record(result, names, settings["lambdas"])
    except IllPosedError as error:
        if settings["method"] == "lasso":  # then no model can be fitted
            raise IllPosedError(f"The response {response.name!r}: {error}") from None
        warning = f"The model {settings['model']} was not fitted. {error}"
        fit = Fit(**names, failure=str(error), warnings=[warning])
    fit.save(job.path("fit"), settings)
    job.tell(fit.facts, fit.warnings)


def _record(result: CrossValidation, names: dict[str, Any], planned: int) -> Fit:
    path, title = result.path, f"The model {names['model']}"
    fit = Fit(
        **names,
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
        best=result.best,
        best_1se=result.best_1se,
    )
    if result.auc is not None:
        fit.auc = result.auc
    at_end = result.best == len(path.lambdas) - 1
    if len(path.lambdas) < planned:
        why = "the classes were separated" if at_end else "its error was well past the minimum"
        fit.facts.append(f"{title} stopped after {len(path.lambdas)} values of λ: {why}.")
    elif at_end:
        fit.facts.append(
            f"{title} is best at its smallest λ; a lower 'fit.lambda_min_ratio' may improve it."
        )
    if not result.converged.all():
        fit.warnings.append(
            f"{title} did not converge at {(~result.converged).sum()} values of λ (duality gap up "
            f"to {result.gap.max():.1e}). Raise 'fit.tol' or 'fit.lambda_min_ratio'."
        )
    return fit
