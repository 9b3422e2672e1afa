"""Grow a dataset's tree of average linkage, or gather its parts."""

from clusterlasso.analyses.cluster_lasso.places import view_of
from clusterlasso.clustering.linkage import side_by_side
from clusterlasso.clustering.options import TreeOptions
from clusterlasso.clustering.trees import grow_tree
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Tree
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    options, notes = job.settings(TreeOptions), Notes()
    view = view_of(job.paths, options.is_asked, notes)
    parts = [load(Tree, path) for path in job.paths("parts")]
    tree = side_by_side(parts) if parts else grow_tree(view, options)
    tree.warnings = notes.warnings
    save(tree, job.path("tree"), options)
