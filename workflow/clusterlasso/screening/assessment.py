"""All that one response says of the features, before any penalised model is fitted."""

import numpy as np

from clusterlasso.clustering.windows import ColumnSource
from clusterlasso.errors import IllPosedError
from clusterlasso.models.problem import Problem
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Association, Findings, Ranking
from clusterlasso.screening.adjusted import Adjusted
from clusterlasso.screening.association import associate
from clusterlasso.screening.background import Background
from clusterlasso.screening.findings import find
from clusterlasso.screening.options import RankOptions
from clusterlasso.screening.posterior import sample_posterior
from clusterlasso.screening.regions import region_of
from clusterlasso.screening.stability import (
    CLUSTER_HEIGHT,
    PAIRS,
    select_stably,
    windowed_stability_clusters,
)
from clusterlasso.screening.verdict import association_p_value


def assess(
    features: ColumnSource, response: Response, options: RankOptions
) -> tuple[Findings, Association, Ranking]:
    problem, groups, sites = (
        Problem.of_response(features, response),
        response.grouping,
        features.sites,
    )
    data = Adjusted.of(problem)
    background = Background.of(data, groups)
    posterior = sample_posterior(data, background)
    findings = Findings(
        findings=find(data, posterior, options.fdr),
        fdr=options.fdr,
        inclusion=posterior.inclusion,
        background_share=posterior.background_share,
    )
    for finding in findings.findings:
        finding.region = region_of(data, finding.features, *sites) if sites else None
    association = associate(data, background, sites[0] if sites else None)
    labels = windowed_stability_clusters(features, data)
    return findings, association, _ranking(problem, data, posterior.scores, labels, groups, options)


def _ranking(
    problem: Problem,
    data: Adjusted,
    scores: np.ndarray,
    labels: np.ndarray,
    groups: np.ndarray | None,
    options: RankOptions,
) -> Ranking:
    matrix, rng = problem.matrix, np.random.default_rng(options.seed)
    ranking = Ranking(
        scores=scores,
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
        ranking.short_list = stable.short_list(np.bincount(labels, scores), matrix.n)
        ranking.false_clusters = options.false_clusters
        ranking.facts.append(
            f"Stability selection used {2 * PAIRS} half-samples and {labels.max() + 1:,} clusters, "
            f"from average linkage at a mean |r| of {1 - CLUSTER_HEIGHT:g}."
        )
    return ranking
