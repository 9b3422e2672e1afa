"""Run a large cohort's permutation test and stability selection."""

from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.screening.options import RankOptions
from clusterlasso.screening.parts import (
    resample_alone,
)
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options = job.settings(RankOptions)
    labels = next((load(Clustering, path).labels for path in job.paths("labels")), None)
    save(resample_alone(features, response, options, labels), job.path("part"), options)
