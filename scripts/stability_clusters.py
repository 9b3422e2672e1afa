"""Cut a dataset's tree into the clusters of stability selection."""

from msgspec import Struct

from clusterlasso.analyses.cluster_lasso.stability.clusters import stability_clusters
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Tree
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    labels = stability_clusters(load(Tree, job.path("tree")), job.settings(bool))
    save(
        Clustering(name="stability", method="average", labels=labels), job.path("labels"), Struct()
    )
