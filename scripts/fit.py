"""Fit and cross-validate one model."""

from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.solver.fitting import fit_model
from clusterlasso.solver.options import ModelOptions
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options = job.settings(ModelOptions)
    labels = load(Clustering, job.path("clusters")).labels if options.clustering else None
    try:
        fit = fit_model(
            Problem.of_response(features, response), options, labels, response.design.folds
        )
    except IllPosedError as error:
        raise IllPosedError(f"The response {response.name!r}: {error}") from None
    fit.coding = response.coding(features.details.checksum)
    save(fit, job.path("fit"), options)
    job.tell(fit)
