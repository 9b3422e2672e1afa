"""Cluster a dataset's features for the stability selection of responses without covariates."""

from msgspec import Struct

from clusterlasso.analyses.cluster_lasso.stability.clusters import windowed_stability_clusters
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    labels = windowed_stability_clusters(Features(job.path("features")))
    save(
        Clustering(name="stability", method="average", labels=labels), job.path("labels"), Struct()
    )
