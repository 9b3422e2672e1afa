"""The penalised models compared, and the clusters that each selects."""

from collections.abc import Iterable, Mapping

import numpy as np
from msgspec import structs

from clusterlasso.analyses.cluster_lasso.comparison import clearly_worse, coarsest_near_best
from clusterlasso.analyses.cluster_lasso.diagnostics import diagnose
from clusterlasso.analyses.cluster_lasso.keeping import Kept, keep
from clusterlasso.clustering.cuts import cut_at, height_of
from clusterlasso.clustering.options import CUTS
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import Partition
from clusterlasso.records.dataset import Clustering, Design, Tree
from clusterlasso.records.screen import Fit, Model, Selected, Selection, Verdict
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem

_DIGITS = 9  # of a correlation


def select(
    matrix: Standardised,
    design: Design,
    clusterings: Mapping[str, Clustering],
    all_fits: list[Fit],
    verdict: Verdict,
    choice: str,
) -> Selection:
    """The first fit is the Lasso. `choice` is "min" or "1se"."""

    def labels(fit: Fit) -> np.ndarray:
        return clusterings[fit.clustering].labels if fit.clustering else np.arange(matrix.p)

    fits = [fit for fit in all_fits if fit.failure is None]
    sound = [f for f in fits if not (f.clustering and clusterings[f.clustering].snowball)]
    recommended = sound[
        coarsest_near_best(
            [fit.cv_error[fit.best] for fit in sound],
            [fit.cv_se[fit.best] for fit in sound],
            # The sparse group Lasso selects single features, so it is as fine as the Lasso.
            [matrix.p if fit.method == "sgl" else labels(fit).max() + 1 for fit in sound],
        )
    ]
    lasso_losses = fits[0].losses[fits[0].best]
    remarks = [
        f"The model {fit.model} predicts clearly worse than the Lasso (error "
        f"{fit.cv_error[fit.best]:.3g} against {lasso_losses.mean():.3g}). Effects probably "
        "cancel within its clusters, or they are too loose."
        for fit in fits
        if fit.method == "crl" and clearly_worse(fit.losses[fit.best], lasso_losses, design.folds)
    ]
    described = [
        describe_fit(matrix, fit, clusterings.get(fit.clustering or ""), choice) for fit in all_fits
    ]
    return Selection(
        verdict=verdict,
        models=[model for model, _ in described],
        recommended=recommended.model,
        selected=[cluster for _, clusters in described for cluster in clusters],
        remarks=remarks,
    )


def partitions_to_offer(
    tree: Tree, genotypes: bool, clusterings: Iterable[Clustering]
) -> list[np.ndarray]:
    """The tree's cuts come first whatever the config says, so that no cap splits the list."""
    cuts = [cut_at(tree, height_of(tree, cut, genotypes)) for cut in CUTS]
    offered = [*cuts, *(one.labels for one in clusterings if not one.snowball)]
    return list({labels.tobytes(): labels for labels in offered}.values())


def list_to_keep(
    problem: Problem,
    partitions: list[np.ndarray],
    fits: list[Fit],
    verdict: Verdict,
    choice: str,
) -> Kept:
    """The first fit is the Lasso. Nothing is taken from CGL, which prefers single features."""
    entered = [fit.weights(fit.best)[0] for fit in fits if fit.method == "crl" and not fit.failure]
    return keep(
        [Adjusted.of(part) for part in problem.contrasts()],
        partitions,
        min(verdict.error / verdict.null_error, 1.0),
        fits[0].weights(fits[0].index(choice))[0].tolist(),
        np.concatenate([fits[0].features, *entered]).tolist(),
    )


def describe_fit(
    matrix: Standardised, fit: Fit, clustering: Clustering | None, choice: str
) -> tuple[Model, list[Selected]]:
    """A model's figures at the chosen λ, and its selected clusters, the strongest first."""
    model, index = Model.of(fit, choice), fit.index(choice)
    if fit.failure:
        return model, []
    labels = clustering.labels if clustering else np.arange(matrix.p)
    members, coef = fit.weights(index)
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
                name=clustering.names[cluster] if clustering and clustering.names.size else "",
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
