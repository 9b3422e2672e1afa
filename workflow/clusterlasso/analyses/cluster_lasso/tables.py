"""The selected clusters as a table, as gene sets and as regions."""

from typing import Any

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.notes import Notes
from clusterlasso.records.screen import Ranking, Selection
from clusterlasso.report.annotation import appended


def selected_table(screened: Screened, selection: Selection, has_groups: bool) -> dict[str, Any]:
    rows = [cluster for cluster in selection.selected for _ in cluster.features]
    members = np.array([j for cluster in selection.selected for j in cluster.features], int)
    by_class = np.array([coef for cluster in selection.selected for coef in cluster.by_class])
    classes = screened.response.classes if screened.response.family == "multinomial" else []
    columns = {
        "model": [row.model for row in rows],
        "cluster": [row.cluster for row in rows],
        "feature": screened.features.names[members],
        "coefficient": [value for cluster in selection.selected for value in cluster.coefficients],
        "size": [row.size for row in rows],
        "tightness": [row.tightness for row in rows],
        "max_cancor": [row.max_cancor for row in rows],
        **{
            f"coefficient_{name}": by_class.reshape(-1, len(classes))[:, k]
            for k, name in enumerate(classes)
        },
    }
    columns = screened.annotated(columns, members)
    groups = [row.name for row in rows]
    return appended(columns, {"group": groups}) if has_groups else columns


def cluster_sets(screened: Screened, ranking: Ranking | None) -> list[list[str]]:
    named = _named_sets(screened.optional(Selection), ranking)
    return [screened.gene_set(name, screened.symbols[members]) for name, members in named]


def cluster_regions(screened: Screened, notes: Notes) -> list[tuple[Any, ...]]:
    """A cluster has one on each of its chromosomes."""
    var, regions = screened.features.var, list[tuple[Any, ...]]()
    for name, features in _named_sets(screened.optional(Selection), screened.optional(Ranking)):
        members = np.array(features)
        members = members[var["position"][members] > 0]
        if not members.size:
            notes.say(f"{name} has no member with a position, so it has no region.")
        for chromosome in dict.fromkeys(var["chromosome"][members]):
            positions = var["position"][members[var["chromosome"][members] == chromosome]]
            regions.append((chromosome, int(positions.min()), int(positions.max()), name))
    return regions


def _named_sets(
    selection: Selection | None, ranking: Ranking | None
) -> list[tuple[str, list[int]]]:
    """The clusters of the short list and of each model. Without the chain there are none."""
    if not (selection and ranking):
        return []
    short = [(f"short_list_{c.cluster}", c.features) for c in ranking.candidates if c.short_list]
    return short + [(f"{c.model}_{c.name or c.cluster}", c.features) for c in selection.selected]
