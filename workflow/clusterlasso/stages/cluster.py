"""Cluster a dataset's features, or a part of them, or gather the parts."""

from typing import Any

import numpy as np

from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.clustering.quality import partition_warnings
from clusterlasso.clustering.windows import cluster_windows
from clusterlasso.feature_store import Features
from clusterlasso.files import write_table
from clusterlasso.job import Job
from clusterlasso.limits import require_memory
from clusterlasso.matrix import Standardised
from clusterlasso.notes import Notes
from clusterlasso.partition import renumber
from clusterlasso.readers.groups import read_groups
from clusterlasso.stages.genome import feature_windows
from clusterlasso.store import Clustering
from clusterlasso.threads import workers


@workers()
def run(job: Job) -> None:
    features, settings, notes = Features(job.path("features")), job.settings, Notes()
    (n, p), columns = features.shape, {}
    found: dict[str, Any] = {"threshold": _given_threshold(settings)}
    if job.paths("parts"):
        found["labels"] = np.full(p, -1)
        for path in job.paths("parts"):
            found["labels"] = np.maximum(found["labels"], Clustering.load(path).labels)
    elif settings["method"] == "groups":
        groups = read_groups(job.path("groups"), features.names.tolist(), notes)
        keys = [f"group {name}" if name else str(j) for j, name in enumerate(groups)]
        found["labels"], columns = np.array(keys), {"group": groups}
    elif settings["window"]:
        _check_memory(settings, n, min(2 * settings["window"], p))
        found["labels"] = cluster_windows(
            features.columns,
            feature_windows(features, settings["window"]),
            lambda matrix: _cluster(matrix, settings)["labels"],
            settings.get("part", 0),
            settings.get("parts", 1),
        )
    else:
        _check_memory(settings, n, p)
        found = _cluster(Standardised(features), settings)

    if "part" not in settings:
        labels = found["labels"] = renumber(found["labels"])
        sizes, title = np.bincount(labels), f"The clustering {settings['name']!r}"
        notes.say(f"{title} has {len(sizes):,} clusters; the largest holds {sizes.max():,}.")
        for warning in partition_warnings(labels, n):
            notes.warn(f"{title} {warning}")
        table = {"feature": features.names, "cluster": labels + 1, "size": sizes[labels]}
        write_table(job.path("table"), table | columns | features.annotation)
    record = Clustering(name=settings["name"], method=settings["method"], **found, **vars(notes))
    record.save(job.path("clustering"), settings)
    job.tell(notes.facts, notes.warnings)


def _given_threshold(settings: dict[str, Any]) -> float | None:
    value = settings.get("tau", settings.get("height"))
    return None if value == "auto" else value


def _cluster(matrix: Standardised, settings: dict[str, Any]) -> dict[str, Any]:
    if settings["method"] == "cancor":
        found = cluster_canonical(matrix, settings["tau"], settings["max_size"])
        return {
            "labels": found.labels,
            "threshold": found.tau,
            "path": found.path,
            "cut": found.cut,
        }
    tree = average_linkage(matrix)
    cut = tree.merges_to(settings["height"], settings["clusters"])
    height = float(tree.heights[cut - 1]) if cut else 0.0
    labels = tree.labels(cut, settings["max_size"])
    return {"labels": labels, "threshold": height, "path": tree.heights, "cut": cut}


def _check_memory(settings: dict[str, Any], n: int, p: int) -> None:
    require_memory(
        8 * p * (p + n) if settings["method"] == "average" else 32 * n * p,
        f"The clustering {settings['name']!r}, of {p:,} features and {n:,} samples at once,",
        "Lower 'filter.top_variance', give the clustering a 'window'",
    )
