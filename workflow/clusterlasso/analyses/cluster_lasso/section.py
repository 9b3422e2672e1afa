"""The cluster Lasso on the page."""

from collections.abc import Sequence
from typing import Any

from msgspec import structs

from clusterlasso.analyses.cluster_lasso.figures import model_figures
from clusterlasso.analyses.members import MOST_MEMBERS, member, span
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.analyses.verdict.models import LEVEL
from clusterlasso.analyses.verdict.wording import prediction_sentence
from clusterlasso.errors import counted
from clusterlasso.records.dataset import Clustering
from clusterlasso.records.screen import Candidate, Ranking, Selected, Selection, Stability
from clusterlasso.report.labels import METHOD_NAMES
from clusterlasso.report.section import Headline, Section
from clusterlasso.storage.records import load

# These keep the page small at any size of data. The tables beside it are complete.
_MOST_SELECTED = 300  # clusters of each model
_MOST_IN_TABLE, _FEW = 6_000, 3  # members, after which each cluster shows its first few


def section(sheet: Sheet) -> Section:
    screened, selection = sheet.screened, sheet.screened.get(Selection)
    clusterings = [load(Clustering, path) for path in screened.paths("clusters")]
    by_model: dict[str, list[Selected]] = {selection.recommended: []}
    for cluster in selection.selected:
        by_model.setdefault(cluster.model, []).append(cluster)
    chosen = by_model[selection.recommended]
    shown = [cluster for clusters in by_model.values() for cluster in clusters[:_MOST_SELECTED]]
    made = sheet.section(
        "cluster_lasso/section.html",
        model_figures(screened, selection, clusterings),
        selection=selection,
        stability=screened.get(Stability),
        clusterings={clustering.name: clustering for clustering in clusterings},
        clustering_of={model.model: model.clustering for model in selection.models},
        selected=_rows(screened, shown),
        candidates=_rows(screened, screened.get(Ranking).candidates),
        in_recommended={j for cluster in chosen for j in cluster.features},
        method_names=METHOD_NAMES,
    ).with_notes(*clusterings, *screened.fits.values(), screened.get(Stability))
    text = prediction_sentence(selection.verdict, "the models'", screened.baseline)
    if selection.verdict.signal and chosen:
        size = counted(sum(len(cluster.features) for cluster in chosen), screened.noun[:-1])
        clusters = counted(len(chosen), "cluster")
        text += f" The model {selection.recommended} selects {size}, in {clusters}."
        made.advice = "selected.tsv has the clusters that each model selects."
    made.headline = Headline("Cluster Lasso", text)
    made.has_leads = selection.verdict.p_value <= LEVEL
    return made


def _rows(screened: Screened, clusters: Sequence[Selected | Candidate]) -> list[dict[str, Any]]:
    """A member's direction is its coefficient's, or in the ranking its correlation's."""
    rows, room, correlations = [], _MOST_IN_TABLE, screened.get(Ranking).association
    for cluster in clusters:
        features = cluster.features
        signs = getattr(cluster, "coefficients", None) or correlations[features]
        shown = features[: MOST_MEMBERS if room > 0 else _FEW]
        room -= len(shown)
        members = [member(screened, j, sign) for j, sign in zip(shown, signs, strict=False)]
        extra = {"members": members, "count": len(features), "region": span(screened, features)}
        rows.append(structs.asdict(cluster) | extra)
    return rows
