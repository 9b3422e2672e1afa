"""Compare the models, judge the signal, and write the tables."""

from dataclasses import asdict
from typing import Any

import numpy as np

from clusterlasso.job import Job
from clusterlasso.matrix import Standardised
from clusterlasso.models.metrics import roc_curve, sample_losses
from clusterlasso.partition import Partition
from clusterlasso.results import Results
from clusterlasso.screening.choice import clearly_worse, coarsest_near_best
from clusterlasso.screening.diagnostics import diagnose, tightness
from clusterlasso.screening.verdict import judge
from clusterlasso.stages.tables import write_tables
from clusterlasso.store import Fit, Screen
from clusterlasso.threads import workers

CANDIDATES = 300
HEAT_CLUSTERS, HEAT_MEMBERS = 15, 10


@workers()
def run(job: Job) -> None:
    results = Results.load(job.paths)
    response, notes = results.response, results.notes
    matrix = Standardised(results.features, response.samples)
    fits = [fit for fit in results.fits if fit.failure is None]
    chosen = {f.model: f.best if job.settings["lambda"] == "min" else f.best_1se for f in fits}
    best = fits[
        coarsest_near_best(
            [fit.cv_error[fit.best] for fit in fits],
            [fit.cv_se[fit.best] for fit in fits],
            # The sparse group Lasso selects single features, so it is as fine as the Lasso.
            [matrix.p if f.method == "sgl" else results.labels(f).max() + 1 for f in fits],
        )
    ]
    models, selected = [], []
    for fit in results.fits:
        row = {"model": fit.model, "method": fit.method, "clustering": fit.clustering}
        if fit.failure is None:
            figures, clusters = _describe(fit, chosen[fit.model], results, matrix)
            row |= figures
            selected += clusters
        models.append(
            row | {"recommended": fit is best, "note": fit.failure or " ".join(fit.warnings)}
        )

    logistic = bool(response.classes)
    losses = {fit.model: sample_losses(response.y, fit.predictions, logistic) for fit in fits}
    lasso = losses["lasso"][fits[0].best]
    for fit in fits:
        if fit.method == "crl" and clearly_worse(
            losses[fit.model][fit.best], lasso, response.folds
        ):
            notes.warn(
                f"The model {fit.model} predicts clearly worse than the Lasso (error "
                f"{fit.cv_error[fit.best]:.3g} against {lasso.mean():.3g}). Effects probably "
                "cancel within its clusters, or they are too loose. Prefer a finer model."
            )
    verdict = judge(
        np.vstack(list(losses.values())),
        sample_losses(response.y, best.null_predictions, logistic),
        response.folds,
        response.groups if response.groups.size else None,
        matrix.p,
        results.ranking.p_value,
    )
    predictions = best.predictions[chosen[best.model]]
    candidates = _candidates(results, matrix)
    screen = Screen(
        verdict=asdict(verdict),
        models=[row | {"signal": verdict.signal} for row in models],
        recommended=best.model,
        selected=selected,
        candidates=candidates,
        **_heat_map(
            [c for c in selected if c["model"] == best.model] or candidates,
            results.ranking.scores,
            matrix,
        ),
        predictions=predictions,
        roc=np.array(roc_curve(response.y, predictions) if logistic else []),
        **vars(notes),
    )
    screen.save(job.path("screen"), job.settings)
    write_tables(job, results, screen)
    job.tell(notes.facts, notes.warnings)


def _describe(
    fit: Fit, index: int, results: Results, matrix: Standardised
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """A model's row in models.tsv, and its selected clusters, the strongest first."""
    labels, in_model = results.labels(fit), fit.selected[index]
    members, coef = fit.features[in_model], fit.coef[index, in_model]
    groups, ids = Partition.from_labels(labels), np.unique(labels[members])
    found = diagnose(matrix, groups, ids)
    scale = matrix.inverse_scale[members]
    contributions = matrix.take(members) * (coef / np.where(scale > 0, scale, np.inf))[:, None]
    clusters = []
    for k, cluster in enumerate(ids):
        own = labels[members] == cluster
        clusters.append(
            {
                "model": fit.model,
                "cluster": int(cluster) + 1,
                "features": members[own].tolist(),
                "coefficients": coef[own].tolist(),
                "effect": float(contributions[own].sum(axis=0).std()),
                "size": int(groups.sizes[cluster]),
                "tightness": round(float(found.tightness[k]), 9),
                "max_cancor": round(float(found.separation[k]), 9),
            }
        )
    figures = {
        "lambda": fit.lambdas[index],
        "cv_error": fit.cv_error[index],
        "cv_se": fit.cv_se[index],
        "clusters": len(ids),
        "features": len(members),
        "total_clusters": len(groups),
        "auc": fit.auc[index] if fit.auc.size else None,
        "lambda_min": fit.lambdas[fit.best],
        "lambda_1se": fit.lambdas[fit.best_1se],
        "gap": fit.gap.max(),
        "converged": bool(fit.converged.all()),
        "min_eigenvalue": found.min_eigenvalue,
        "compatibility": found.compatibility,
    }
    return figures, sorted(clusters, key=lambda cluster: -cluster["effect"])


def _candidates(results: Results, matrix: Standardised) -> list[dict[str, Any]]:
    """The short list, then the clusters of highest total score; members best first."""
    ranking = results.ranking
    groups = Partition.from_labels(ranking.labels)
    totals, short = np.bincount(ranking.labels, ranking.scores), ranking.short_list
    candidates = []
    for cluster in np.lexsort((-totals, ~short))[: max(CANDIDATES, short.sum())]:
        members = groups[cluster][np.argsort(-ranking.scores[groups[cluster]], kind="stable")]
        candidates.append(
            {
                "cluster": int(cluster) + 1,
                "features": members.tolist(),
                "score": totals[cluster],
                "stability": ranking.stability[cluster] if ranking.stability.size else None,
                "short_list": bool(short[cluster]),
                "tightness": tightness(matrix.take(members)),
            }
        )
    return candidates


def _heat_map(
    clusters: list[dict[str, Any]], scores: np.ndarray, matrix: Standardised
) -> dict[str, Any]:
    shown = [
        (c["cluster"], j)
        for c in clusters[:HEAT_CLUSTERS]
        for j in sorted(c["features"], key=lambda j: -scores[j])[:HEAT_MEMBERS]
    ]
    ids, members = np.array(shown).T
    values = matrix.take(members)
    return {"heat_features": members, "heat_clusters": ids, "heat": values @ values.T / matrix.n}
