"""Findings: small sets of correlated features, each likely to hold a true effect."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from clusterlasso.analyses.fine_mapping.findings.loci import gather_loci
from clusterlasso.analyses.fine_mapping.findings.regions import add_plots, region_of
from clusterlasso.analyses.fine_mapping.findings.selection import choose_sets, nearest_misses
from clusterlasso.analyses.fine_mapping.findings.signals import (
    Signal,
    by_posterior,
    further_signals,
    joint_effects,
)
from clusterlasso.analyses.fine_mapping.posterior.contrasts import SampledContrast, total_scores
from clusterlasso.analyses.fine_mapping.posterior.inference import Posterior
from clusterlasso.records.dataset import Sites
from clusterlasso.records.screen import Finding, Findings, Locus
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.feature_tests.effects import on_family_scale
from clusterlasso.statistics.genetic_map import GeneticMap

_APART = 3.0  # standard errors between the means of two classes that a lead tells apart
_LEAST_SE = 1e-12  # for a lead that is constant within classes
_UPPER_QUANTILE = 0.975  # of a 95% interval


class _Source(NamedTuple):
    """Of a set's probability."""

    probability: float
    error: float
    contrast: int
    posterior: Posterior
    places: list[int]  # in its candidates


def select_findings(
    contrasts: list[SampledContrast], fdr: float, sites: Sites | None = None, plotted: bool = False
) -> Findings:
    """The most probable first, and among equals those that explain most. With `sites`, loci too."""
    data, sources = contrasts[0].data, _likeliest_sources(contrasts)
    sizes, scores = np.bincount(data.twins), total_scores(contrasts)
    twins = data.sets_of_twins
    inclusion = np.max([contrast.inclusion for contrast in contrasts], axis=0)
    errors = np.max([contrast.inclusion_errors for contrast in contrasts], axis=0)
    sets = {labels: source.probability for labels, source in sources.items()}
    ld = Disequilibrium(data, GeneticMap(*sites)) if sites else None

    def members(labels: Iterable[int]) -> np.ndarray:
        features = np.sort(np.concatenate([twins[label] for label in labels]))
        return features[np.lexsort((-scores[features], -inclusion[features]))]

    def as_finding(labels: frozenset[int]) -> Finding:
        features, source = members(labels), sources[labels]
        return Finding(
            features,
            source.probability,
            inclusion[features],
            region=region_of(ld, features) if ld else None,
            lead_span=ld.identical_span(features[0]) if ld else None,
            contrast=source.contrast,
            error=max(source.error, float(errors[features].max())),
        )

    chosen = choose_sets(sets, sizes, fdr)
    findings, signals = [*map(as_finding, chosen)], []
    is_free = ~np.isin(np.arange(len(twins)), [label for labels in chosen for label in labels])
    for labels, finding in zip(chosen, findings, strict=True):
        *_, k, posterior, places = sources[labels]
        signal = Signal.grown(k, posterior, places, is_free[data.twins[posterior.candidates]])
        credible = data.twins[signal.candidates[: signal.credible_size]]
        finding.credible_set = members(credible).tolist()
        finding.credible_probability = signal.cumulative[signal.credible_size - 1]
        signals.append(signal)
    for signal in signals:
        is_free[data.twins[signal.candidates]] = False
    _add_effects(contrasts, signals, findings, bool(sites))
    misses = nearest_misses(sets, sizes, set(np.flatnonzero(~is_free).tolist()))

    loci = list[Locus]()
    if ld:
        for k, contrast in enumerate(contrasts):
            for posterior in contrast.posteriors:
                free = is_free[data.twins[posterior.candidates]]
                signals += further_signals(k, posterior, free, 1 - fdr)
        loci, locus_of_signal = gather_loci(contrasts, signals, ld)
        for finding, locus in zip(findings, locus_of_signal, strict=False):
            finding.locus = locus
    found = Findings(
        findings=sorted(findings, key=lambda f: (-f.probability, -f.variance_explained)),
        fdr=fdr,
        inclusion=inclusion,
        background_share=sum(c.share * c.background_share for c in contrasts),
        misses=list(map(as_finding, misses)),
        loci=loci,
        scores=scores,
    )
    if ld and plotted:
        add_plots(found, ld)
    return found


def _likeliest_sources(contrasts: list[SampledContrast]) -> dict[frozenset[int], _Source]:
    """For each set, which is given by the labels of its members' twins. Its probability is the
    largest that any contrast gives it. The contrasts share their samples, so combining them would
    count the same evidence twice."""

    def strength(source: _Source) -> tuple[float, float]:
        return source.probability, source.posterior.scores[source.places].sum()

    sources: dict[frozenset[int], _Source] = {}
    for k, contrast in enumerate(contrasts):
        for posterior in contrast.posteriors:
            twin_labels = contrast.data.twins[posterior.candidates]
            falling = -posterior.inclusions.probabilities
            for places, estimate in posterior.sets.items():
                labels = frozenset(twin_labels[list(places)].tolist())
                source = _Source(*estimate, k, posterior, sorted(sorted(places), key=falling.item))
                sources[labels] = max(source, sources.get(labels, source), key=strength)
    return sources


def _add_effects(
    contrasts: list[SampledContrast], signals: list[Signal], findings: list[Finding], firth: bool
) -> None:
    """The interval is β ± t · se, which does not allow for the leads having been selected."""
    for together in by_posterior(signals):
        first = signals[together[0]]
        data, freedom = contrasts[first.contrast].data, first.posterior.point.spectrum.freedom
        leads = np.array([findings[k].features[0] for k in together])
        rows, linear = joint_effects(data, first.posterior, leads)
        converted = on_family_scale(data, rows[None], linear, firth)
        effects = converted.effect[0] * data.unit[leads]
        quantile = stdtrit(max(freedom - len(leads), 1), _UPPER_QUANTILE)
        half_widths = quantile * converted.se[0] * data.unit[leads]
        for k, finding in enumerate(findings[k] for k in together):
            finding.effect = float(effects[k])
            finding.low = float(effects[k] - half_widths[k])
            finding.high = float(effects[k] + half_widths[k])
            finding.variance_explained = min(float(linear.effect[0, k] ** 2), 1.0)
            finding.tiers = _tiers(contrasts, leads[k]) if len(contrasts) > 1 else []


def _tiers(contrasts: list[SampledContrast], lead: int) -> list[list[int]]:
    """The classes by the lead's mean in them, cut at the clearest step and all that are clear.
    A step's t is the difference of two means, over s · √(1/n₁ + 1/n₂) with s pooled over all."""
    (values,) = contrasts[0].data.take(np.array([lead]))
    in_class = np.array([contrast.data.response for contrast in contrasts])
    counts = in_class.sum(axis=1)
    means = in_class @ values / counts
    pooled_sd = np.std(values - means @ in_class, ddof=len(means))
    order = np.argsort(-means)
    step_se = pooled_sd * np.sqrt(1 / counts[order][1:] + 1 / counts[order][:-1])
    step_t = -np.diff(means[order]) / np.maximum(step_se, _LEAST_SE)
    cuts = np.flatnonzero(step_t >= min(_APART, step_t.max())) + 1
    return [sorted(tier.tolist()) for tier in np.split(order, cuts)]
