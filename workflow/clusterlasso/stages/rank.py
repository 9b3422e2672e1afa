"""Rank the features, and measure how far the ranking can be trusted."""

import numpy as np

from clusterlasso.clustering.windows import cluster_windows
from clusterlasso.errors import IllPosedError
from clusterlasso.feature_store import Features
from clusterlasso.job import Job
from clusterlasso.partition import renumber
from clusterlasso.screening.adjusted import Adjusted
from clusterlasso.screening.ranking import rank_features
from clusterlasso.screening.stability import (
    CLUSTER_HEIGHT,
    PAIRS,
    select_stably,
    stability_clusters,
)
from clusterlasso.screening.verdict import association_p_value
from clusterlasso.stages.genome import feature_windows
from clusterlasso.stages.problem import problem_of
from clusterlasso.store import Ranking, Response
from clusterlasso.threads import workers

# Average linkage holds all distances, so it runs on this many features at a time.
GENOTYPE_WINDOW, EXPRESSION_WINDOW = 500, 10_000


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), Response.load(job.path("response"))
    labels = _clusters(features)
    problem = problem_of(features, response)
    matrix = problem.matrix
    data, groups = Adjusted.of(problem), response.groups if response.groups.size else None
    rng = np.random.default_rng(job.settings["seed"])
    ranking = Ranking(
        scores=rank_features(problem, data),
        association=data.correlation,
        p_value=association_p_value(matrix, data.y, data.basis, groups, rng),
        labels=labels,
        stability=np.empty(0),
        short_list=np.zeros(labels.max() + 1, bool),
        threshold=None,
        false_clusters=None,
    )
    try:
        stable = select_stably(problem, labels, groups, job.settings["false_clusters"], rng)
    except IllPosedError as error:
        ranking.warnings.append(f"There is no stability selection and no short list: {error}")
    else:
        ranking.stability, ranking.threshold = stable.frequency, stable.threshold
        ranking.short_list = stable.short_list(np.bincount(labels, ranking.scores), matrix.n)
        ranking.false_clusters = job.settings["false_clusters"]
        ranking.facts.append(
            f"Stability selection used {2 * PAIRS} half-samples and {labels.max() + 1:,} clusters, "
            f"from average linkage at a mean |r| of {1 - CLUSTER_HEIGHT:g}."
        )
    ranking.save(job.path("ranking"), job.settings)
    job.tell(ranking.facts, ranking.warnings)


def _clusters(features: Features) -> np.ndarray:
    windows = feature_windows(
        features, GENOTYPE_WINDOW if features.genotypes else EXPRESSION_WINDOW
    )
    return renumber(cluster_windows(features.columns, windows, stability_clusters))
