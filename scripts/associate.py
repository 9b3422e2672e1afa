"""Estimate each feature's own effect on the response, or gather those of the parts."""

from msgspec import Struct

from clusterlasso.analyses.association.parts import Groundwork, Gwas, Tests
from clusterlasso.analyses.differential.analysis import effects_on_response
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Kinship, Response
from clusterlasso.records.differential import Assay, Differential
from clusterlasso.records.screen import Mixture
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    if genes := load_any(Differential, job.paths("differential")):
        problem, assay = Problem.of_response(features, response), load(Assay, job.path("assay"))
        found = effects_on_response(problem, response, genes, assay.screened)
    else:
        if groundwork := load_any(Groundwork, job.paths("groundwork")):
            gwas = Gwas.restored(features, response, groundwork)
        else:
            mixture, kinship = (
                load(Mixture, job.path("mixture")),
                load(Kinship, job.path("kinship")),
            )
            gwas = Gwas.of(features, response, mixture, kinship.root)
        found = gwas.gathered(
            features, response, [load(Tests, path) for path in job.paths("tests")]
        )
    save(found, job.path("association"), Struct())
