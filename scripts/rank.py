"""Rank the features, and measure how far the ranking can be trusted."""

from clusterlasso.models.problem import Problem
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.screening.assessment import assess
from clusterlasso.screening.options import RankOptions
from clusterlasso.screening.stability import windowed_stability_clusters
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options, labels = job.settings(RankOptions), windowed_stability_clusters(features)
    ranking = assess(Problem.of_response(features, response), labels, response.grouping, options)
    save(ranking, job.path("ranking"), options)
    job.tell(ranking)
