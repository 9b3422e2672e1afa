"""Sample the posteriors of some of a large cohort's stretches."""

from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Mixture
from clusterlasso.screening.options import Part
from clusterlasso.screening.parts import (
    Groundwork,
    posteriors_of_part,
)
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    mixture, part = load(Mixture, job.path("mixture")), job.settings(Part)
    groundwork = load(Groundwork, job.path("groundwork"))
    save(posteriors_of_part(features, response, mixture, groundwork, part), job.path("part"), part)
