"""Fit and cross-validate one model, or gather the folds that its parts have fitted."""

from clusterlasso.errors import IllPosedError
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.digests import stage_digest
from clusterlasso.pipeline.job import Job
from clusterlasso.pipeline.memory import digest
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.solver.fitting import Folds, fit_model, named, plainest
from clusterlasso.solver.options import CLUSTERED_METHODS, ModelOptions
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.fits import identical_fit, save_fit
from clusterlasso.storage.records import load, load_any


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options = job.settings(ModelOptions)
    clustering = load_any(Clustering, job.paths("clusters"))
    labels = clustering.labels if clustering else None
    plain, inputs = plainest(options, labels), [job.path("features"), job.path("response")]
    partition = labels.tolist() if labels is not None and plain.method in CLUSTERED_METHODS else []
    identity = digest(stage_digest("fit"), plain, partition)
    if fit := identical_fit(job.path("fit").parent, identity, inputs):
        job.tell(Notes([f"It is the same model as {fit.model}, so it was not fitted again."]))
    else:
        parts = [load(Folds, path) for path in job.paths("parts")]
        problem = Problem.of_response(features, response, parts[0].moments if parts else ())
        try:
            fit = fit_model(problem, plain, labels, response.design.folds, parts)
        except IllPosedError as error:
            raise IllPosedError(f"The response {response.name!r}: {error}") from None
    fit = named(fit, options)
    fit.coding = response.coding(features.details.checksum)
    save_fit(fit, job.path("fit"), options, features.names, clustering, identity)
    job.tell(fit.notes)
