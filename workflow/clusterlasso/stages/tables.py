"""The tables that a screen exports."""

import numpy as np

from clusterlasso.files import cell, write_records, write_table, write_text
from clusterlasso.job import Job
from clusterlasso.report.labels import symbols
from clusterlasso.results import Results
from clusterlasso.store import Screen

_MODEL_COLUMNS = ["model", "method", "clustering", "lambda", "cv_error", "cv_se", "clusters"]
_MODEL_COLUMNS += ["features", "recommended", "signal"]


def write_tables(job: Job, results: Results, screen: Screen) -> None:
    names, annotation, ranking = results.features.names, results.annotation, results.ranking
    write_records(job.path("models"), screen.models, _MODEL_COLUMNS)

    rows = [cluster for cluster in screen.selected for _ in cluster["features"]]
    members = np.array([j for cluster in screen.selected for j in cluster["features"]], int)
    write_table(
        job.path("selected"),
        {
            **{key: [row[key] for row in rows] for key in ("model", "cluster")},
            "feature": names[members],
            "coefficient": [value for c in screen.selected for value in c["coefficients"]],
            **{key: [row[key] for row in rows] for key in ("size", "tightness", "max_cancor")},
            **{key: values[members] for key, values in annotation.items()},
        },
    )

    order = np.argsort(-ranking.scores, kind="stable")
    clusters = ranking.labels[order]
    write_table(
        job.path("ranked"),
        {
            "rank": np.arange(1, len(order) + 1),
            "feature": names[order],
            "score": ranking.scores[order],
            "cluster": clusters + 1,
            "stability": ranking.stability[clusters]
            if ranking.stability.size
            else clusters * np.nan,
            "short_list": ranking.short_list[clusters],
            "correlation": ranking.association[order].round(5),
            **{key: values[order] for key, values in annotation.items()},
        },
    )

    # Enrichment tools know genes by their symbols.
    known_as, lines = symbols(names, annotation), []
    for name, features in screen.named_sets():
        fields = [
            name,
            f"clusterlasso: {results.response.name}",
            *dict.fromkeys(known_as[features]),
        ]
        lines.append("\t".join(map(cell, fields)) + "\n")
    write_text(job.path("sets"), "".join(lines))
