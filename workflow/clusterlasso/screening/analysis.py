"""All that one response says of the features, before any penalised model is fitted."""

from collections.abc import Sequence

import numpy as np

from clusterlasso.clustering.windows import ColumnSource
from clusterlasso.errors import IllPosedError
from clusterlasso.models.problem import Problem
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Association, Findings, Mixture, Ranking
from clusterlasso.screening.association.frequencies import allele_counts
from clusterlasso.screening.association.regression import associate
from clusterlasso.screening.background.covariance import Contrast
from clusterlasso.screening.background.kinship import root_for
from clusterlasso.screening.findings.flags import add_flags
from clusterlasso.screening.findings.sets import select_findings
from clusterlasso.screening.multiplicity import inflation
from clusterlasso.screening.options import RankOptions
from clusterlasso.screening.posterior.contrasts import (
    SampledContrast,
    sample_contrasts,
    total_scores,
)
from clusterlasso.screening.stability.clusters import CLUSTER_HEIGHT, windowed_stability_clusters
from clusterlasso.screening.stability.subsampling import (
    PAIRS,
    Stability,
    select_stably,
)
from clusterlasso.screening.verdict.signal import permutation_p_value


def analyse_response(
    features: ColumnSource,
    response: Response,
    options: RankOptions,
    gene_tests: tuple[np.ndarray, np.ndarray] | None = None,
    mixture: Mixture | None = None,
    kinship: np.ndarray | None = None,
    labels: np.ndarray | None = None,
) -> tuple[Findings, Association, Ranking]:
    """`gene_tests` are the features' p and q of differential expression. They replace those of
    regressing the response on each, which fails in small and paired studies. The tests of variants
    rest on `mixture`. The root of the `kinship` and the `labels` of the clusters for stability
    selection are the dataset's, if they are at hand. `parts` has these steps as separate jobs."""
    problem, sites = Problem.of_response(features, response), features.sites
    root = root_for(problem.matrix, response.samples, kinship)
    contrasts = sample_contrasts(
        problem, response.grouping, options.seed, sites, mixture, root=root
    )
    association = associate(problem, contrasts, sites, mixture)
    if gene_tests:
        association.p_value, association.q_value = gene_tests
        association.log10_p = np.empty(0)
        association.inflation = inflation(association.p_value)
    ranking = resample(features, response, options, problem, contrasts, labels)
    return conclude(features, response, options, contrasts, association, ranking)


def resample(
    features: ColumnSource,
    response: Response,
    options: RankOptions,
    problem: Problem,
    contrasts: Sequence[Contrast],
    labels: np.ndarray | None,
) -> Ranking:
    """The permutation test and stability selection, which need no posterior. So the ranking still
    lacks its scores and its short list."""
    matrix, data, groups = problem.matrix, contrasts[0].data, response.grouping
    if labels is None or len(data.basis) > 1:
        labels = windowed_stability_clusters(features, data if len(data.basis) > 1 else None)
    rng = np.random.default_rng(options.seed)
    residuals = np.array([contrast.data.y for contrast in contrasts])
    correlations = np.array([contrast.data.correlation for contrast in contrasts])
    strongest = np.abs(correlations).argmax(axis=0)
    ranking = Ranking(
        scores=np.empty(0),
        association=correlations[strongest, np.arange(matrix.p)],
        p_value=permutation_p_value(matrix, residuals, data.basis, groups, rng),
        labels=labels,
        short_list=np.zeros(labels.max() + 1, bool),
    )
    try:
        stable = select_stably(problem, data, labels, groups, options.false_clusters, rng)
    except IllPosedError as error:
        ranking.facts.append(f"There is no stability selection and no short list: {error}")
    else:
        ranking.stability, ranking.threshold = stable.frequency, stable.threshold
        ranking.false_clusters = options.false_clusters
        ranking.facts.append(
            f"Stability selection used {2 * PAIRS} half-samples and {labels.max() + 1:,} clusters, "
            f"from average linkage at a mean |r| of {1 - CLUSTER_HEIGHT:g}."
        )
    return ranking


def conclude(
    features: ColumnSource,
    response: Response,
    options: RankOptions,
    contrasts: list[SampledContrast],
    association: Association,
    ranking: Ranking,
) -> tuple[Findings, Association, Ranking]:
    """Makes the findings, and completes the other two."""
    matrix, findings = (
        contrasts[0].data.matrix,
        select_findings(contrasts, options.fdr, features.sites),
    )
    if features.sites:
        counts = allele_counts(features, response.samples, matrix)
        association.called, association.frequency = counts
        add_flags(findings, features, response, [contrast.data for contrast in contrasts])
    findings.warnings += filter(None, [findings.imprecision()])
    ranking.scores = total_scores(contrasts)
    if ranking.threshold is not None:
        stable = Stability(ranking.stability, ranking.threshold)
        ranking.short_list = stable.short_list(
            np.bincount(ranking.labels, ranking.scores), matrix.n
        )
    return findings, association, ranking
