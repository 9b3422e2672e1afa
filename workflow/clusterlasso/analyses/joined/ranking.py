"""The ranking, which joins the chain's list with fine-mapping's scores."""

from typing import Any

import numpy as np

from clusterlasso.analyses.cluster_lasso.diagnostics import tightness
from clusterlasso.analyses.joined.screen import screen_verdict
from clusterlasso.analyses.screened import Screened
from clusterlasso.numerics.partition import Partition
from clusterlasso.numerics.views import standardised
from clusterlasso.records.screen import (
    Candidate,
    Findings,
    Permutations,
    Ranking,
    Selection,
    Stability,
)
from clusterlasso.report.annotation import appended

_CANDIDATES = 300  # clusters that the page lists


def join_ranking(screened: Screened) -> Ranking:
    found, stable = screened.optional(Findings), screened.optional(Stability)
    ranking = Ranking(association=screened.get(Permutations).correlation)
    ranking.scores = found.scores if found else ranking.scores
    if selection := screened.optional(Selection):
        verdict, design = screen_verdict(screened), screened.response.design
        has_list = verdict.signal and not (selection.verdict.doubt or design.is_small)
        ranking.cluster_scores, ranking.kept = selection.scores, selection.to_keep & has_list
    strength = ranking.scores if found else ranking.cluster_scores
    if stable:
        ranking.labels, ranking.stability = stable.labels, stable.frequency
        ranking.short_list = stable.short_list(ranking.scores, len(screened.response.y))
        ranking.candidates = _candidates(screened, ranking, strength)
    ranking.order = np.argsort(-strength, kind="stable")
    return ranking


def ranking_table(screened: Screened, ranking: Ranking) -> dict[str, Any]:
    order = ranking.order
    clusters, absent = ranking.labels[order] if ranking.labels.size else None, order * np.nan
    columns = {
        "rank": np.arange(1, len(order) + 1),
        "feature": screened.features.names[order],
        "score": ranking.scores[order] if ranking.scores.size else absent,
        "cluster": absent if clusters is None else clusters + 1,
        "stability": ranking.stability[clusters] if ranking.stability.size else absent,
        "short_list": absent if clusters is None else ranking.short_list[clusters],
        "correlation": ranking.association[order].round(5),
    }
    of_chain = {"cluster_score": ranking.cluster_scores, "kept": ranking.kept}
    added = {name: values[order] if values.size else absent for name, values in of_chain.items()}
    return appended(screened.annotated(columns, order), added)


def _candidates(screened: Screened, ranking: Ranking, strength: np.ndarray) -> list[Candidate]:
    """The short list, then the clusters of highest total score, or else of the best members."""
    groups, short = Partition.from_labels(ranking.labels), ranking.short_list
    totals = np.bincount(ranking.labels, strength) / (1 if ranking.scores.size else groups.sizes)
    matrix, candidates = standardised(screened.features, screened.response.samples), []
    for cluster in np.lexsort((-totals, ~short))[: max(_CANDIDATES, short.sum())]:
        members = groups[cluster][np.argsort(-strength[groups[cluster]], kind="stable")]
        candidates.append(
            Candidate(
                cluster=int(cluster) + 1,
                features=members.tolist(),
                score=totals[cluster] if ranking.scores.size else None,
                stability=ranking.stability[cluster] if ranking.stability.size else None,
                short_list=bool(short[cluster]),
                tightness=tightness(matrix.take(members)),
            )
        )
    return candidates
