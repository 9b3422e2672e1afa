"""Findings: small sets of correlated features, each likely to hold a true effect."""

import numpy as np
from scipy.special import stdtrit

from clusterlasso.records.screen import Finding
from clusterlasso.screening.adjusted import Adjusted
from clusterlasso.screening.effects import least_squares, on_own_scale
from clusterlasso.screening.posterior import Posterior
from clusterlasso.screening.selection import choose_sets, grow_sets


def find(data: Adjusted, posterior: Posterior, fdr: float) -> list[Finding]:
    """The most probable first, and among equals those that explain most."""
    twins = data.twins[posterior.candidates]
    sizes = np.bincount(data.twins)[twins]
    sets = grow_sets(posterior.active, posterior.correlations, sizes)
    findings = []
    for chosen in choose_sets(sets, sizes, fdr):
        members = np.flatnonzero(np.isin(data.twins, twins[list(chosen)]))
        members = members[np.lexsort((-posterior.scores[members], -posterior.inclusion[members]))]
        explained = float(posterior.scores[members].sum())
        findings.append(Finding(members, sets[chosen], posterior.inclusion[members], explained))
    findings.sort(key=lambda own: (-round(own.probability, 2), -own.variance_explained))
    if findings:
        _add_effects(data, posterior, findings)
    return findings


def _add_effects(data: Adjusted, posterior: Posterior, findings: list[Finding]) -> None:
    """From one regression on all the leads, under the likeliest background."""
    leads, point = np.array([own.features[0] for own in findings]), posterior.point
    rows, freedom = data.take(leads), point.spectrum.freedom
    linear = least_squares(point.whiten(rows)[None], point.whiten(data.y), freedom)
    (effects,), (errors,), _ = on_own_scale(data, rows[None], linear)
    reach = stdtrit(max(freedom - len(leads), 1), 0.975) * errors
    for own, effect, half, unit in zip(findings, effects, reach, data.unit[leads], strict=True):
        own.effect = float(effect * unit)
        own.low, own.high = float((effect - half) * unit), float((effect + half) * unit)
