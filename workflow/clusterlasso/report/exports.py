"""The tables that a screen exports, as columns or rows."""

from typing import Any

import numpy as np

from clusterlasso.records.screen import Screen
from clusterlasso.report.labels import symbols
from clusterlasso.report.results import Results


def selected_table(results: Results, screen: Screen) -> dict[str, Any]:
    rows = [cluster for cluster in screen.selected for _ in cluster.features]
    members = np.array([j for cluster in screen.selected for j in cluster.features], int)
    return {
        "model": [row.model for row in rows],
        "cluster": [row.cluster for row in rows],
        "feature": results.features.names[members],
        "coefficient": [value for cluster in screen.selected for value in cluster.coefficients],
        "size": [row.size for row in rows],
        "tightness": [row.tightness for row in rows],
        "max_cancor": [row.max_cancor for row in rows],
        **{key: values[members] for key, values in results.annotation.items()},
    }


def ranking_table(results: Results) -> dict[str, Any]:
    ranking = results.ranking
    order = np.argsort(-ranking.scores, kind="stable")
    clusters = ranking.labels[order]
    return {
        "rank": np.arange(1, len(order) + 1),
        "feature": results.features.names[order],
        "score": ranking.scores[order],
        "cluster": clusters + 1,
        "stability": ranking.stability[clusters] if ranking.stability.size else clusters * np.nan,
        "short_list": ranking.short_list[clusters],
        "correlation": ranking.association[order].round(5),
        **{key: values[order] for key, values in results.annotation.items()},
    }


def gene_sets(results: Results, screen: Screen) -> list[list[str]]:
    """Enrichment tools know genes by their symbols."""
    known_as = symbols(results.features.names, results.annotation)
    return [
        [name, f"clusterlasso: {results.response.name}", *dict.fromkeys(known_as[features])]
        for name, features in screen.named_sets()
    ]
