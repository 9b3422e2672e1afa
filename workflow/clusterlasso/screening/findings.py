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
        findings.append(Finding(members, sets[chosen], posterior.inclusion[members]))
    if findings:
        _add_effects(data, posterior, findings)
    return sorted(findings, key=lambda own: (-own.probability, -own.variance_explained))


def _add_effects(data: Adjusted, posterior: Posterior, findings: list[Finding]) -> None:
    """From one regression on all the leads, under the likeliest background."""
    leads, point = np.array([own.features[0] for own in findings]), posterior.point
    rows, freedom = data.take(leads), point.spectrum.freedom
    linear = least_squares(point.whiten(rows)[None], point.whiten(data.y), freedom)
    (effects,), (errors,), _ = on_own_scale(data, rows[None], linear)
    reach = stdtrit(max(freedom - len(leads), 1), 0.975) * errors
    for k, (own, unit) in enumerate(zip(findings, data.unit[leads], strict=True)):
        own.effect, own.low, own.high = (
            unit * (effects[k] + reach[k] * np.array([0, -1, 1]))
        ).tolist()
        own.variance_explained = min(float(linear.effect[0, k] ** 2), 1.0)
