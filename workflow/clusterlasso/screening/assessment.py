"""The ranking of one response, with how far it can be trusted."""

import numpy as np

from clusterlasso.errors import IllPosedError
from clusterlasso.models.problem import Problem
from clusterlasso.records.screen import Ranking
from clusterlasso.screening.adjusted import Adjusted
from clusterlasso.screening.options import RankOptions
from clusterlasso.screening.ranking import rank_features
from clusterlasso.screening.stability import CLUSTER_HEIGHT, PAIRS, select_stably
from clusterlasso.screening.verdict import association_p_value


def assess(
    problem: Problem, labels: np.ndarray, groups: np.ndarray | None, options: RankOptions
) -> Ranking:
    """`labels` are the clusters for stability selection."""
    matrix, data, rng = problem.matrix, Adjusted.of(problem), np.random.default_rng(options.seed)
    ranking = Ranking(
        scores=rank_features(problem, data),
        association=data.correlation,
        p_value=association_p_value(matrix, data.y, data.basis, groups, rng),
        labels=labels,
        short_list=np.zeros(labels.max() + 1, bool),
    )
    try:
        stable = select_stably(problem, labels, groups, options.false_clusters, rng)
    except IllPosedError as error:
        ranking.warnings.append(f"There is no stability selection and no short list: {error}")
    else:
        ranking.stability, ranking.threshold = stable.frequency, stable.threshold
        ranking.short_list = stable.short_list(np.bincount(labels, ranking.scores), matrix.n)
        ranking.false_clusters = options.false_clusters
        ranking.facts.append(
            f"Stability selection used {2 * PAIRS} half-samples and {labels.max() + 1:,} clusters, "
            f"from average linkage at a mean |r| of {1 - CLUSTER_HEIGHT:g}."
        )
    return ranking
