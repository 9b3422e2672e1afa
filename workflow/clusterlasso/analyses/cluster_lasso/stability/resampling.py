"""Stability selection of a response."""

import numpy as np

from clusterlasso.analyses.cluster_lasso.stability.subsampling import PAIRS, select_stably
from clusterlasso.clustering.windows import ColumnSource
from clusterlasso.errors import IllPosedError
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Stability
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem


def resample(
    features: ColumnSource,
    response: Response,
    labels: np.ndarray,
    false_clusters: float,
    rng: np.random.Generator,
) -> Stability:
    if not response.design.folds.size:
        return Stability(labels=labels)
    response = response.without_outlying()
    problem = Problem.of_response(features, response)
    data, groups = Adjusted.of(problem.contrasts()[0]), response.design.grouping
    try:
        stable = select_stably(problem, data, labels, groups, false_clusters, rng)
    except IllPosedError as error:
        fact = f"There is no stability selection and no short list: {error}"
        return Stability(labels=labels, facts=[fact])
    stable.facts.append(
        f"Stability selection used {2 * PAIRS} half-samples and {labels.max() + 1:,} clusters."
    )
    return stable
