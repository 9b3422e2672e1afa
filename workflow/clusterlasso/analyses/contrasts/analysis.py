"""Each contrast's moderated t or F test, from one fit whose variances all share (Smyth 2004)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import fdtrc

from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.genes import seen_means
from clusterlasso.design.contrasts import INTERACTION, ContrastPlan, Hypothesis, plan_contrasts
from clusterlasso.design.normalised import AssaySource
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import Contrast, Contrasts, ContrastTests, Modules
from clusterlasso.statistics.linear_model import Fits
from clusterlasso.statistics.moderation import Moderated, moderate
from clusterlasso.statistics.multiplicity import q_values

_SHOWN = 12  # genes whose profiles are drawn


class _Estimates(NamedTuple):
    """Of one hypothesis, with NaN where a gene lacks the values. Genes are in the last axis."""

    effects: np.ndarray  # parts × genes
    unscaled: np.ndarray  # their variances, over σ²
    explained: np.ndarray  # the sum of squares: (Lβ)ᵀ(LULᵀ)⁻¹Lβ, for the tested rows L


@workers()
def contrast_tests(source: AssaySource, response: Response, modules: Modules) -> Contrasts:
    plan = plan_contrasts(response, response.name, Notes())
    comparison = Comparison(source, response, plan.within or plan.between)
    means, *of_genes = comparison.of_each_gene(
        lambda values: [seen_means(values), *_fitted(plan, values, comparison.weights(values))]
    )
    trend = None if comparison.has_counts else np.nan_to_num(means)
    genes = _tests(plan, of_genes, lambda variances, df: moderate(variances, df, trend))
    of_modules = _fitted(
        plan, _representatives(comparison, plan, modules), comparison.sample_weights[:, None]
    )
    found = Contrasts(contrasts=[], samples=plan.between.first_samples)
    alone = np.flatnonzero(np.bincount(modules.labels)[modules.labels] == 1)
    for wanted, of_gene, of_module in zip(
        plan.hypotheses, genes, _tests(plan, of_modules, Moderated), strict=True
    ):
        # A gene that stands alone keeps its test, as among the modules of the common effect.
        of_module.p_value[modules.labels[alone]] = of_gene.p_value[source.assay.screened[alone]]
        of_module.q_value = q_values(of_module.p_value)
        found.contrasts.append(
            Contrast(wanted.name, wanted.meaning, [*wanted.parts], of_gene, of_module)
        )
        if wanted.name == INTERACTION and response.design.by:
            found.shown = of_gene.order[: min(_SHOWN, of_gene.is_associated.sum())]
    if found.shown.size:
        found.profiles = comparison.values(found.shown).T
    return found


def _fitted(plan: ContrastPlan, values: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The variances and their degrees of freedom between groups and within, then `_Estimates`."""
    between = plan.between.model.fit(values, weights)
    within = plan.within.model.fit(values, weights) if plan.within else between
    found = [between.variances, between.residual_df, within.variances, within.residual_df]
    for wanted in plan.hypotheses:
        found += _estimates(within if wanted.is_within else between, wanted)
    return found


def _estimates(fits: Fits, wanted: Hypothesis) -> _Estimates:
    parts, tested = np.array([*wanted.parts.values()]), wanted.tested
    beta = fits.coefficients[-parts.shape[1] :]
    is_known, sums = fits.can_estimate(tested).all(axis=0), (tested @ beta).T[:, :, None]
    covariances = np.einsum("ra,abg,sb->grs", tested, fits.unscaled, tested, optimize=True)
    covariances[~is_known] = np.eye(len(tested))
    explained = (sums * np.linalg.solve(covariances, sums)).sum(axis=(1, 2))
    return _Estimates(
        np.where(fits.can_estimate(parts), parts @ beta, np.nan),
        np.einsum("ra,abg,rb->rg", parts, fits.unscaled, parts, optimize=True),
        np.where(is_known, explained, np.nan),
    )


def _tests(
    plan: ContrastPlan,
    fitted: list[np.ndarray],
    pooled: Callable[[np.ndarray, np.ndarray], Moderated],
) -> list[ContrastTests]:
    """Between groups, an estimate has the variance σ² + sharing · τ², where σ² is that within a
    group and τ² the groups' own. A group's units then count as one degree of freedom together."""
    (variances, df, *within), estimates = fitted[:4], fitted[4:]
    total = pooled(variances, df * len(set(plan.groups.tolist())) / len(plan.groups))
    inner = pooled(*within) if plan.within else None
    found = []
    for k, wanted in enumerate(plan.hypotheses):
        noise = inner if inner and wanted.is_within else total
        if not wanted.is_within:
            between = np.maximum(total.variances - (inner.variances if inner else 0), 0)
            noise = Moderated(total.variances + max(wanted.sharing - 1, 0) * between, total.df)
        found.append(_test(_Estimates(*estimates[3 * k : 3 * k + 3]), len(wanted.tested), noise))
    return found


def _test(estimates: _Estimates, df: int, noise: Moderated) -> ContrastTests:
    variances = np.where((noise.df > 0) & (noise.variances > 1e-20), noise.variances, np.nan)
    p_value = fdtrc(df, noise.df, np.maximum(estimates.explained, 0) / df / variances)
    errors = np.sqrt(np.maximum(estimates.unscaled, 1e-300) * variances) + 0 * estimates.effects
    t = estimates.effects / errors
    part, genes = np.nan_to_num(np.abs(t)).argmax(axis=0), np.arange(len(p_value))
    return ContrastTests(
        effect=estimates.effects[part, genes],
        se=errors[part, genes],
        p_value=p_value,
        q_value=q_values(p_value),
        part=part,
        first_t=t[np.isfinite(t).any(axis=1).argmax()],
    )


def _representatives(comparison: Comparison, plan: ContrastPlan, modules: Modules) -> np.ndarray:
    """units × modules: the mean of each one's standardised members, with a variance of 1."""
    null = plan.between.model.without_response

    def standardised(columns: np.ndarray) -> np.ndarray:
        lengths = np.linalg.norm(columns, axis=0) / np.sqrt(null.free_samples)
        return columns / np.where(lengths > 1e-9, lengths, np.inf)

    residuals = null.fit(comparison.values(comparison.source.assay.screened)).residuals
    signs = np.sign(modules.loadings)
    return standardised(
        standardised(residuals) @ csr_array((signs, (np.arange(len(signs)), modules.labels)))
    )
