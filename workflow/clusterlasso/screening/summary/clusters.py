"""Fits and rankings as the clusters that a reader is shown."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from clusterlasso.models.options import MIXTURE
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import Partition
from clusterlasso.records.screen import Candidate, Fit, Model, Ranking, Selected
from clusterlasso.screening.summary.diagnostics import diagnose, tightness

CANDIDATES = 300
HEAT_CLUSTERS, HEAT_MEMBERS = 15, 10
_DIGITS = 9  # of a correlation


def describe_fit(
    matrix: Standardised, fit: Fit, labels: np.ndarray, choice: str
) -> tuple[Model, list[Selected]]:
    """A model's figures at the chosen λ, and its selected clusters, the strongest first."""
    model = Model(model=fit.model, method=fit.method, clustering=fit.clustering)
    if fit.failure:
        return structs.replace(model, note=fit.failure), []
    index = fit.index(choice)
    model = structs.replace(
        model,
        cv_error=fit.cv_error[index],
        cv_se=fit.cv_se[index],
        features=int(fit.selected[index].sum()),
        auc=fit.auc[index] if fit.auc.size else None,
        concordance=fit.concordance[index] if fit.concordance.size else None,
        accuracy=fit.accuracy[index] if fit.accuracy.size else None,
        note=" ".join(fit.warnings),
    )
    if fit.method == MIXTURE:  # it has all features, and selects none
        return model, []
    members, coef = fit.features[fit.selected[index]], fit.coef[index, fit.selected[index]]
    groups, ids = Partition.from_labels(labels), np.unique(labels[members])
    diagnostics = diagnose(matrix, groups, ids)
    inverse_sd = matrix.inverse_scale[members]
    has_classes = coef.ndim == 2
    by_class = coef if has_classes else coef[:, None]
    standardised = by_class / np.where(inverse_sd > 0, inverse_sd, np.inf)[:, None]
    clusters = []
    for k, cluster in enumerate(ids):
        inside = labels[members] == cluster
        coefficients = np.linalg.norm(coef[inside], axis=1) if has_classes else coef[inside]
        contribution = standardised[inside].T @ matrix.take(members[inside])  # to the predictor
        clusters.append(
            Selected(
                model=fit.model,
                cluster=int(cluster) + 1,
                features=members[inside].tolist(),
                coefficients=coefficients.tolist(),
                by_class=coef[inside].tolist() if has_classes else [],
                effect=float(np.sqrt(contribution.var(axis=1).sum())),
                size=int(groups.sizes[cluster]),
                tightness=round(float(diagnostics.tightness[k]), _DIGITS),
                max_cancor=round(float(diagnostics.separation[k]), _DIGITS),
            )
        )
    model = structs.replace(
        model,
        lambda_=fit.lambdas[index],
        clusters=len(ids),
        total_clusters=len(groups),
        lambda_min=fit.lambdas[fit.best],
        lambda_1se=fit.lambdas[fit.best_1se],
        gap=fit.gap.max(),
        converged=bool(fit.converged.all()),
        min_eigenvalue=diagnostics.min_eigenvalue,
        compatibility=diagnostics.compatibility,
    )
    return model, sorted(clusters, key=lambda cluster: -cluster.effect)


def best_candidates(matrix: Standardised, ranking: Ranking) -> list[Candidate]:
    """The short list, then the clusters of highest total score."""
    groups = Partition.from_labels(ranking.labels)
    totals, short = np.bincount(ranking.labels, ranking.scores), ranking.short_list
    candidates = []
    for cluster in np.lexsort((-totals, ~short))[: max(CANDIDATES, short.sum())]:
        members = groups[cluster][np.argsort(-ranking.scores[groups[cluster]], kind="stable")]
        candidates.append(
            Candidate(
                cluster=int(cluster) + 1,
                features=members.tolist(),
                score=totals[cluster],
                stability=ranking.stability[cluster] if ranking.stability.size else None,
                short_list=bool(short[cluster]),
                tightness=tightness(matrix.take(members)),
            )
        )
    return candidates


def heat_map(
    matrix: Standardised, clusters: Sequence[Selected | Candidate], scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best members of the first clusters, their clusters, and their correlations."""
    shown = [
        (j, c.cluster)
        for c in clusters[:HEAT_CLUSTERS]
        for j in sorted(c.features, key=lambda j: -scores[j])[:HEAT_MEMBERS]
    ]
    members, ids = np.array(shown).T
    values = matrix.take(members)
    return members, ids, values @ values.T / matrix.n
