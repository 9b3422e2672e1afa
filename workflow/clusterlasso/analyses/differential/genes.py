"""The test of each gene: a moderated t or F test of the response's terms (Smyth 2004)."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.detection import chance_of_gaps, detection_p_values
from clusterlasso.analyses.differential.hazards import hazard_tests
from clusterlasso.design.layout import Layout
from clusterlasso.progress import progress
from clusterlasso.records.differential import Differential, Tests
from clusterlasso.statistics.moderation import Moderated, moderate
from clusterlasso.statistics.multiplicity import q_values

# Where a feature has missing values, the test of its detection gets this share of its level.
_DETECTION_SHARE = 0.2
_NEARLY_ALL = 0.75  # of the samples in which an all-or-none feature could be seen
_LOWEST_SHARE = 0.001  # the detection limit is the value that so few of all those seen lie under


class Estimates(NamedTuple):
    """What is kept of the regressions. Genes are in the last axis."""

    effects: np.ndarray  # contrasts × genes; NaN unless every term could be estimated
    unscaled: np.ndarray  # their variances, over σ²
    explained: np.ndarray
    term_df: np.ndarray
    variances: np.ndarray
    residual_df: np.ndarray

    @classmethod
    def of(cls, layout: Layout, values: np.ndarray, weights: np.ndarray) -> "Estimates":
        model, contrasts = layout.model, layout.contrasts
        fits = model.fit(values, weights)
        effects = contrasts @ fits.coefficients[model.covariates.shape[1] :]
        # A gene that is constant, or that the covariates explain, leaves only rounding to test.
        size = np.nansum(weights * values**2, axis=0)
        term_df = fits.term_df * (fits.explained + fits.residual_squares > 1e-20 * size)
        return cls(
            np.where(term_df == contrasts.shape[1], effects, np.nan),
            np.einsum("ca,abg,cb->cg", contrasts, fits.unscaled, contrasts),
            fits.explained,
            term_df,
            fits.variances,
            fits.residual_df,
        )

    def tests(self, noise: Moderated) -> Tests:
        """Of several classes, `effect` is that of the clearest."""
        usable = (self.term_df > 0) & (noise.df > 0)
        variances = np.where(usable, np.maximum(noise.variances, 1e-300), np.nan)
        with np.errstate(over="ignore"):
            ratios = self.explained / np.maximum(self.term_df, 1) / variances
        p_values = fdtrc(self.term_df, noise.df, ratios)
        scores = np.abs(self.effects) / np.sqrt(np.maximum(self.unscaled, 1e-300))
        clearest, genes = np.nan_to_num(scores).argmax(axis=0), np.arange(len(ratios))
        effect = self.effects[clearest, genes]
        se = np.sqrt(self.unscaled[clearest, genes] * variances) + 0 * effect
        tests = Tests(effect=effect, se=se, p_value=p_values, q_value=q_values(p_values))
        if len(self.effects) > 1:
            tests.class_effects, tests.contrast = self.effects.T.copy(), clearest
            tests.class_se = np.sqrt(self.unscaled * variances).T
        return tests


def differential_tests(comparison: Comparison) -> Differential:
    layout, response = comparison.layout, comparison.response

    def regress(values: np.ndarray) -> tuple[np.ndarray, ...]:
        seen = ~np.isnan(values)
        counts, detection = seen.sum(axis=0), np.full(seen.shape[1], np.nan)
        if (gappy := counts < len(seen)).any():
            detection[gappy] = detection_p_values(layout.model, seen[:, gappy], comparison.classes)
        means = seen_means(values)
        advance(values.shape[1])
        if response.family == "cox":
            return means, counts, detection, *hazard_tests(response, values[layout.unit_of_sample])
        return means, counts, detection, *Estimates.of(layout, values, comparison.weights(values))

    with progress("genes", len(comparison.tested)) as advance:
        means, seen, detection, *parts = comparison.of_each_gene(regress)
    if response.family == "cox":
        tests = Tests(effect=parts[0], se=parts[1], p_value=parts[2], q_value=q_values(parts[2]))
    else:
        estimates = Estimates(*parts)
        trend = None if comparison.has_counts else np.nan_to_num(means)
        tests = estimates.tests(moderate(estimates.variances, estimates.residual_df, trend))
    result = Differential(**{name: getattr(tests, name) for name in tests.__struct_fields__})
    result.mean = means
    if (seen[comparison.tested] < len(layout.model.blocks)).any():
        result.seen, result.detection_p_value = seen, detection
        _add_detection(result, comparison)
    return result


def seen_means(values: np.ndarray) -> np.ndarray:
    """NaN for a gene without a value."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    return np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)


def _add_detection(result: Differential, comparison: Comparison) -> None:
    """Join the tests of a feature's values and of its detection, by Bonferroni's inequality."""
    units, detection = len(comparison.pilot), result.detection_p_value.copy()
    result.absent, result.all_or_none = np.zeros((2, len(detection)), bool)
    if comparison.classes.any():
        suspects = np.flatnonzero(np.isnan(result.effect) & ~np.isnan(detection))
        if suspects.size:
            _bound_effects(result, comparison, suspects)
        smallest = np.bincount(comparison.classes).min()
        chances = chance_of_gaps(units - result.seen >= smallest, np.nan_to_num(result.mean))
        detection[result.all_or_none] *= chances[result.all_or_none]
    both = np.minimum(result.p_value / (1 - _DETECTION_SHARE), detection / _DETECTION_SHARE)
    either = np.fmin(result.p_value, detection)
    result.p_value = np.where(np.isnan(both), either, np.minimum(both, 1))
    result.q_value = q_values(result.p_value)


def _bound_effects(result: Differential, comparison: Comparison, genes: np.ndarray) -> None:
    """Where a whole class lacks a feature, it changes at least as if it were at the limit there."""
    layout, values = comparison.layout, comparison.values(genes)
    marks = comparison.classes[:, None] == np.arange(comparison.classes.max() + 1)
    lacking = marks @ ~(marks.T @ ~np.isnan(values))  # units × genes
    limit = np.minimum(np.nanquantile(comparison.pilot, _LOWEST_SHARE), np.nanmin(values, axis=0))
    estimates = Estimates.of(layout, np.where(lacking, limit, values), np.ones((1, 1)))
    bounds = estimates.tests(Moderated(estimates.variances, estimates.residual_df))
    result.absent[genes], result.effect[genes] = lacking.any(axis=0), bounds.effect
    is_common = result.seen[genes] >= _NEARLY_ALL * (~lacking).sum(axis=0)
    result.all_or_none[genes] = result.absent[genes] & is_common
    if bounds.contrast.size:
        result.class_effects[genes], result.contrast[genes] = bounds.class_effects, bounds.contrast
