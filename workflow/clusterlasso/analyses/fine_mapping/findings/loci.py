"""Loci: the signals that may have one cause, and an interval that holds it, typed or not.

docs/model.md, "Loci", has the method.
"""

from dataclasses import dataclass, field

import numpy as np

from clusterlasso.analyses.fine_mapping.findings.signals import Signal, by_posterior, joint_effects
from clusterlasso.analyses.fine_mapping.findings.tagging import Tagging
from clusterlasso.analyses.fine_mapping.posterior.contrasts import SampledContrast
from clusterlasso.analyses.fine_mapping.posterior.inclusions import Estimate
from clusterlasso.records.screen import Locus, Region
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.feature_tests.effects import TINY
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.multiplicity import SELECTION_Z

LEVEL = 0.92  # of an interval. Some loci are false, so about 0.9 of them hold a cause
_LEAST_SHARE = 0.03  # of causes that would give a second signal, for which it may be such a one


@dataclass(frozen=True)
class _Peak:
    """A signal on the map.

    Attributes:
        variants: those of the signal that lie on the lead's chromosome, the lead first.
        weights: their inclusion probabilities.
        effect: the lead's, given the other signals.
        z2: the lead's, alone; `joint_z2` is that given the other signals.
    """

    signal: Signal
    lead: int
    variants: np.ndarray
    weights: np.ndarray
    effect: float
    z2: float
    joint_z2: float


@dataclass
class _Group:
    """Peaks by their places in the list, the strongest first."""

    peaks: list[int]
    region: Region | None = None
    tagging: Tagging | None = field(default=None, repr=False)


def gather_loci(
    contrasts: list[SampledContrast], signals: list[Signal], ld: Disequilibrium
) -> tuple[list[Locus], list[int]]:
    """Those that explain most first, and for each signal the place of its locus."""
    peaks = _peaks(contrasts, signals, ld.genetic_map)
    groups = _joined(_clumps(ld, peaks), peaks)
    loci = [_locus(contrasts, [peaks[k] for k in g.peaks], g.region, ld) for g in groups]
    order = np.argsort([-locus.variance_explained for locus in loci], kind="stable")
    locus_of = {k: place for place, group in enumerate(order) for k in groups[group].peaks}
    return [loci[group] for group in order], [locus_of[k] for k in range(len(signals))]


def _peaks(
    contrasts: list[SampledContrast], signals: list[Signal], genetic_map: GeneticMap
) -> list[_Peak]:
    peaks = {}
    for together in by_posterior(signals):
        first = signals[together[0]]
        contrast, posterior = contrasts[first.contrast], first.posterior
        leads = np.array([signals[k].lead for k in together])
        rows, joint = joint_effects(contrast.data, posterior, leads)
        white_rows, white_y = posterior.point.whiten(rows), posterior.point.whiten(posterior.y())
        residual = white_y - joint.effect[0] @ white_rows
        noise = max(residual @ residual / posterior.point.spectrum.freedom, TINY)
        alone = (white_rows @ white_y) ** 2 / np.maximum(np.square(white_rows).sum(1) * noise, TINY)
        for k, effect, z2, joint_z2 in zip(
            together, joint.effect[0], alone, joint.statistic[0], strict=True
        ):
            members = contrast.data.with_twins(signals[k].candidates)
            variants = genetic_map.with_lead(members)
            lead = int(variants[0] if variants.size else members[0])
            weights = contrast.inclusion[variants]
            peaks[k] = _Peak(signals[k], lead, variants, weights, effect, z2, joint_z2)
    return [peaks[k] for k in range(len(signals))]


def _clumps(ld: Disequilibrium, peaks: list[_Peak]) -> list[_Group]:
    """From the strongest on, a peak joins the nearest group whose cause may account for it."""
    genetic_map = ld.genetic_map
    groups, positions = list[_Group](), genetic_map.positions
    for k in np.argsort([-peak.z2 for peak in peaks], kind="stable").tolist():
        peak = peaks[k]
        if not peak.variants.size:
            groups.append(_Group([k]))
            continue
        chromosome, at = str(genetic_map.chromosomes[peak.lead]), int(positions[peak.lead])
        least_z2 = max(np.sqrt(peak.joint_z2) - SELECTION_Z, 0) ** 2
        nearby = [group for group in groups if group.region and group.region[0] == chromosome]
        for group in sorted(nearby, key=lambda g: abs(positions[peaks[g.peaks[0]].lead] - at)):
            assert group.region and group.tagging
            strongest = peaks[group.peaks[0]]
            distance, gain = abs(positions[strongest.lead] - at), least_z2 / max(strongest.z2, TINY)
            if group.tagging.share_with_second_tag(distance, gain) >= _LEAST_SHARE:
                group.peaks.append(k)
                group.region = chromosome, min(group.region[1], at), max(group.region[2], at)
                break
        else:
            tagging = Tagging.around(ld, peak.lead)
            start, end = tagging.interval(positions[peak.variants], peak.weights, LEVEL)
            region = genetic_map.out_to_neighbours(chromosome, min(start, at), max(end, at), at)
            groups.append(_Group([k], region, tagging))
    return groups


def _joined(groups: list[_Group], peaks: list[_Peak]) -> list[_Group]:
    """Groups whose intervals overlap become one."""
    joined = list[_Group]()
    for group in sorted((g for g in groups if g.region), key=lambda g: g.region or ()):
        assert group.region
        chromosome, start, end = group.region
        last = joined[-1].region if joined else None
        if last and last[0] == chromosome and start <= last[2]:
            members = sorted(joined[-1].peaks + group.peaks, key=lambda k: -peaks[k].z2)
            joined[-1] = _Group(members, (chromosome, last[1], max(last[2], end)))
        else:
            joined.append(group)
    return joined + [group for group in groups if not group.region]


def _locus(
    contrasts: list[SampledContrast],
    peaks: list[_Peak],
    region: Region | None,
    ld: Disequilibrium,
) -> Locus:
    """With several classes, each figure is the largest that any of them gives."""
    inside = ld.genetic_map.within(region) if region else np.empty(0, int)
    variants = np.concatenate([inside, *(peak.signal.candidates for peak in peaks)])
    labels = contrasts[0].data.twins[variants]
    estimates, variances = [], []
    for k in {peak.signal.contrast for peak in peaks}:
        data, its_peaks = contrasts[k].data, [peak for peak in peaks if peak.signal.contrast == k]
        leads = np.array([peak.signal.lead for peak in its_peaks])
        variances.append(np.var([peak.effect for peak in its_peaks] @ data.take(leads)))
    for posterior in {id(peak.signal.posterior): peak.signal.posterior for peak in peaks}.values():
        is_inside = np.isin(contrasts[0].data.twins[posterior.candidates], labels)
        inclusions = posterior.inclusions
        estimates.append(inclusions.estimate(inclusions.any_of(np.flatnonzero(is_inside))))
    likeliest: Estimate = max(estimates)
    lead, share = peaks[0].lead, min(float(max(variances)), 1.0)
    return Locus(lead, *likeliest, region, share, lead_span=ld.identical_span(lead))
