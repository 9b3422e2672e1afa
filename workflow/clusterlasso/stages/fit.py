"""Fit and cross-validate one model."""

import warnings
from typing import Any

from clusterlasso.errors import ConvergenceWarning, IllPosedError
from clusterlasso.feature_store import Features
from clusterlasso.job import Job
from clusterlasso.matrix import Standardised
from clusterlasso.models.cv import CrossValidation, cross_validate
from clusterlasso.models.lockstep import Grid
from clusterlasso.store import Clustering, Fit, Response
from clusterlasso.threads import workers

# Above this many cells, the overfitted end of a path costs far more than all the rest.
STOP_EARLY_CELLS = 5_000_000


@workers()
def run(job: Job) -> None:
    settings, response = job.settings, Response.load(job.path("response"))
    clustering = next(map(Clustering.load, job.paths("clusters")), None)
    matrix = Standardised(Features(job.path("features")), response.samples)
    names = {key: settings[key] for key in ("model", "method", "clustering")}
    stop_early = settings["stop_early"]
    try:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            result = cross_validate(
                matrix,
                response.y,
                settings["method"],
                clustering.labels if clustering else None,
                Grid(settings["lambdas"], settings["lambda_min_ratio"]),
                response.folds,
                settings["tol"],
                stop_early=matrix.n * matrix.p > STOP_EARLY_CELLS
                if stop_early is None
                else stop_early,
                covariates=response.covariates,
                family="binomial" if response.classes else "gaussian",
                align_signs=settings.get("align_signs", True),
                l1_ratio=settings.get("l1_ratio"),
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
