"""Make the passes over a large cohort's whole genome that its tests need."""

from msgspec import Struct

from clusterlasso.analyses.association.parts import Gwas
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Kinship, Response
from clusterlasso.records.screen import Mixture
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    mixture, kinship = load(Mixture, job.path("mixture")), load(Kinship, job.path("kinship"))
    groundwork = Gwas.of(features, response, mixture, kinship.root).groundwork()
    save(groundwork, job.path("groundwork"), Struct())
