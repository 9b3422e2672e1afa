"""Test the variants of some of a large cohort's chromosomes."""

from clusterlasso.analyses.association.parts import Groundwork, Gwas
from clusterlasso.analyses.options import Part
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    groundwork, part = load(Groundwork, job.path("groundwork")), job.settings(Part)
    save(Gwas.restored(features, response, groundwork).tests(part), job.path("part"), part)
