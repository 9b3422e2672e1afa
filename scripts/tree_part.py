"""Grow the trees of a share of the windows of a large dataset."""

from clusterlasso.analyses.cluster_lasso.places import view_of
from clusterlasso.clustering.options import TreeOptions
from clusterlasso.clustering.trees import grow_tree
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    options = job.settings(TreeOptions)
    save(grow_tree(view_of(job.paths, options.is_asked), options), job.path("part"), options)
