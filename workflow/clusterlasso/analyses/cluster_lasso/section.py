"""The cluster Lasso on the page: the list to keep, and the models behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import structs

from clusterlasso.analyses.cluster_lasso.figures import model_figures
from clusterlasso.analyses.held_out import jointly
from clusterlasso.analyses.members import member, span
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.analyses.verdict.models import LEVEL
from clusterlasso.analyses.verdict.wording import prediction_sentence
from clusterlasso.errors import counted, examples
from clusterlasso.matching.ids import plain_id
from clusterlasso.numerics.partition import Partition
from clusterlasso.records.dataset import Clustering, Cohort
from clusterlasso.records.enrichment import CLUSTER
from clusterlasso.records.screen import Candidate, Ranking, Selected, Selection, Stability
from clusterlasso.report.labels import METHOD_NAMES, MOST_LEADS, listed, rich_in, shortened, some
from clusterlasso.report.section import Headline, Section
from clusterlasso.storage.records import load

_TITLE = "Cluster Lasso"
# These keep the page small at any size of data. The tables beside it are complete.
_MOST_CLUSTERS = 300  # that are kept, or of each model
_MOST_IN_TABLE, _FEW = 6_000, 3  # members, after which each cluster shows its first few


def section(sheet: Sheet) -> Section:
    screened = sheet.screened
    selection, ranking = screened.get(Selection), screened.get(Ranking)
    clusterings = [load(Clustering, path) for path in screened.paths("clusters")]
    kept, design = kept_clusters(ranking), screened.response.design
    by_model: dict[str, list[Selected]] = {selection.recommended: []}
    for cluster in selection.selected:
        by_model.setdefault(cluster.model, []).append(cluster)
    # Without a list, a table of selected features would be taken for one.
    shown = [c for clusters in by_model.values() for c in clusters[:_MOST_CLUSTERS] if kept]
    rows = _kept_rows(screened, kept[:_MOST_CLUSTERS], by_model)
    summary = _summary(sheet, selection, kept)
    made = sheet.section(
        "cluster_lasso/section.html",
        model_figures(screened, selection, clusterings, kept),
        summary=summary,
        kept=rows,
        kept_count=len(kept),
        selection=selection,
        stability=screened.get(Stability),
        clusterings={clustering.name: clustering for clustering in clusterings},
        clustering_of={model.model: model.clustering for model in selection.models},
        selected=_rows(screened, shown),
        candidates=_rows(screened, ranking.candidates if kept else []),
        method_names=METHOD_NAMES,
    )
    fits = (fit.notes for fit in screened.fits.values())
    made.with_notes(screened.get(Cohort), *clusterings, *fits, selection, screened.get(Stability))
    made.headline, made.steps_back = Headline(_TITLE, summary), design.is_small
    made.kept = [[*map(plain_id, screened.symbols[features])] for features in kept]
    if kept:
        made.headline.lead_title = "The first:" if len(kept) > MOST_LEADS else ""
        made.headline.leads = [*map(_lead, rows[:MOST_LEADS])]
        made.advice = (
            "Hand over the rows of ranking.tsv that are 'kept'. That list is meant to lose "
            "nothing that matters, so it holds many that do not."
        )
    if not design.is_small:
        made.headline.remarks = [c.snowball for c in clusterings if c.snowball and not c.warnings]
        if (far := screened.response.samples[design.outlying.astype(int)]).size:
            made.headline.remarks.append(
                f"Far from all other samples: {examples(screened.features.samples[far])}. The list "
                "and the test of the models leave such samples out, but the models have them."
            )
        made.has_leads = selection.verdict.p_value <= LEVEL
    return made


def kept_clusters(ranking: Ranking) -> list[np.ndarray]:
    """The kept members of each cluster of the ranking, the best first."""
    order = np.argsort(-ranking.cluster_scores, kind="stable")
    best = order[ranking.kept[order]]
    clusters = Partition.from_labels(ranking.labels[best])
    return [best[clusters[k]] for k in range(len(clusters))]


def _summary(sheet: Sheet, selection: Selection, kept: list[np.ndarray]) -> str:
    screened, design = sheet.screened, sheet.screened.response.design
    if design.is_small:
        others = " The analysis 'differential' can." * (
            "differential" not in sheet.settings.analyses
        )
        units = counted(design.units.max() + 1, "independent sample")
        return (
            f"This study is too small: among {units} it cannot tell which features to keep.{others}"
        )
    fits = (screened.fits[model.model] for model in selection.models)
    performance = jointly(fits, screened.response)
    prediction = prediction_sentence(selection.verdict, "the models have", performance)
    if not kept:
        why = (
            "" if sheet.verdict.signal or selection.verdict.doubt else ", since there is no signal"
        )
        return f"No {screened.noun[:-1]} is kept{why}. {prediction}"
    count, p = sum(map(len, kept)), screened.features.shape[1]
    return (
        f"{count:,} of {p:,} {screened.noun} {'is' if count == 1 else 'are'} kept, in "
        f"{counted(len(kept), 'cluster')}. {prediction}"
    )


def _lead(row: dict[str, Any]) -> str:
    parts = [
        some(row["symbols"], _FEW),
        listed(row["groups"]) if row["groups"] else "",
        row["region"],
        row["direction"],
    ]
    stability = "" if row["stability"] is None else f" (stability {row['stability']:.2f})"
    name = f"Cluster {row['cluster']}{rich_in(row['set'])}"
    return f"{name}: {'; '.join(filter(None, parts))}{stability}."


def _kept_rows(
    screened: Screened, kept: list[np.ndarray], by_model: dict[str, list[Selected]]
) -> list[dict[str, Any]]:
    """A direction is the correlation's. CGL's can differ, as it sets members against each other."""
    ranking, rows, room = screened.get(Ranking), [], _MOST_IN_TABLE
    set_names = screened.set_names(CLUSTER)
    selected_in = {
        model: {j: cluster for cluster in clusters for j in cluster.features}
        for model, clusters in by_model.items()
    }
    for features in kept:
        shown, cluster = features[: max(room, _FEW)], ranking.labels[features[0]]
        room -= len(shown)
        is_dropped = {j: j not in selected_in.get("lasso", ()) for j in features.tolist()}
        selecting = {m: [of[j] for j in is_dropped if j in of] for m, of in selected_in.items()}
        rows.append(
            {
                "cluster": cluster + 1,
                "set": set_names.get(cluster + 1),
                "members": [
                    member(screened, j, ranking.association[j]) | {"is_added": is_dropped[j]}
                    for j in shown
                ],
                "symbols": [shortened(name) for name in screened.symbols[features]],
                "count": len(features),
                "dropped": sum(is_dropped.values()),
                "region": span(screened, features.tolist()),
                "direction": _direction(screened, ranking.association[features]),
                "stability": ranking.stability[cluster] if ranking.stability.size else None,
                "models": [model for model in screened.fits if selecting.get(model)],
                "groups": sorted({c.name for found in selecting.values() for c in found if c.name}),
            }
        )
    return rows


def _direction(screened: Screened, correlations: np.ndarray) -> str:
    """Of the first member. That of a variant depends on which allele is counted."""
    response, rises = screened.response, correlations[0] > 0
    if response.family == "multinomial" or screened.features.genotypes:
        return ""
    words = f"{'rises' if rises else 'falls'} with {shortened(response.label)}"
    if response.family == "cox":
        words = "worse survival" if rises else "better survival"
    elif response.classes:
        words = f"{'higher' if rises else 'lower'} in {shortened(response.classes[1])}"
    against = np.count_nonzero((correlations > 0) != rises)
    return words + f", but for {against:,}" * bool(against)


def _rows(screened: Screened, clusters: Sequence[Selected | Candidate]) -> list[dict[str, Any]]:
    rows, room, correlations = [], _MOST_IN_TABLE, screened.get(Ranking).association
    for cluster in clusters:
        shown = cluster.features[: max(room, _FEW)]
        room -= len(shown)
        members = [member(screened, j, correlations[j]) for j in shown]
        extra = {"count": len(cluster.features), "region": span(screened, cluster.features)}
        rows.append(structs.asdict(cluster) | extra | {"members": members})
    return rows
