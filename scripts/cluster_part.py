"""Cluster a share of the windows of a large dataset."""

from clusterlasso.clustering.methods import cluster_features
from clusterlasso.clustering.options import ClusteringOptions
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    options = job.settings(ClusteringOptions)
    save(cluster_features(Features(job.path("features")), options), job.path("part"), options)
