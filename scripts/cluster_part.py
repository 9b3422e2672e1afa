"""Cluster a share of the windows of a large dataset by canonical correlation."""

from clusterlasso.analyses.cluster_lasso.places import view_of
from clusterlasso.clustering.methods import canonical_clustering
from clusterlasso.clustering.options import ClusteringOptions
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    options = job.settings(ClusteringOptions)
    save(canonical_clustering(view_of(job.paths, True), options), job.path("part"), options)
