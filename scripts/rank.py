"""Make the findings, test each feature, and rank them all."""

from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.screening.assessment import assess
from clusterlasso.screening.options import RankOptions
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options = job.settings(RankOptions)
    for record in assess(features, response, options):
        save(record, job.path(record.KIND), options)
        job.tell(record)
