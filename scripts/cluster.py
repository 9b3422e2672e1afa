"""Cluster a dataset's features, cut their tree, or read the user's own groups."""

from functools import reduce

import numpy as np

from clusterlasso.analyses.cluster_lasso.places import view_of
from clusterlasso.clustering.methods import (
    canonical_clustering,
    cut_tree,
    labelled,
    of_groups,
)
from clusterlasso.clustering.options import ClusteringOptions
from clusterlasso.clustering.quality import is_module, snowball, unassigned_warning
from clusterlasso.notes import Notes
from clusterlasso.numerics.partition import renumber
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.readers.annotation.tables import read_groups
from clusterlasso.records.dataset import Clustering, Tree
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save
from clusterlasso.storage.tables import write_table


@workers()
def run(job: Job) -> None:
    options, notes, columns = job.settings(ClusteringOptions), Notes(), {}
    view = view_of(job.paths, bool(options.window) and options.method == "cancor", notes)
    features: Features = view.source
    if tree := load_any(Tree, job.paths("tree")):
        found, notes.warnings = cut_tree(tree, options, features.genotypes), tree.warnings
    elif parts := job.paths("parts"):
        labels = reduce(np.maximum, (load(Clustering, path).labels for path in parts))
        found = labelled(labels, options)
    elif options.method == "groups":
        keys = options.column, options.unassigned
        groups = read_groups(job.path("groups"), features.names.tolist(), notes, *keys)
        found, columns["group"] = of_groups(groups, options), groups
    else:
        found = canonical_clustering(view, options)
    labels = found.labels = renumber(found.labels)
    sizes, title = np.bincount(labels), f"The clustering {options.name!r}"
    notes.say(f"{title} has {len(sizes):,} clusters; the largest holds {sizes.max():,}.")
    found.snowball = snowball(found, view)
    is_untouched = options.is_default or options == ClusteringOptions(
        name=options.name, method="cancor"
    )
    if found.snowball and not is_untouched:
        notes.warn(
            found.snowball
            + " Set max_size, a higher tau or a lower cut." * ("group" not in columns)
        )
    # WGCNA numbers the genes of no module 0, but other tools number their first cluster so.
    for zero in np.flatnonzero(found.names == "0") if options.unassigned is None else ():
        if not is_module(view, labels == zero):
            notes.warn(unassigned_warning(found, int(zero)))
    found.facts, found.warnings = notes.facts, notes.warnings
    table = {"feature": features.names, "cluster": labels + 1, "size": sizes[labels]}
    write_table(job.path("table"), table | columns | features.annotation)
    save(found, job.path("clustering"), options)
    job.tell(found)
