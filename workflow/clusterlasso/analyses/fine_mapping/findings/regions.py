"""Where on the genome a finding's cause may lie. It is often not among the typed variants."""

import numpy as np

from clusterlasso.records.screen import MOST_SHOWN, Findings, LocusPlot, Region
from clusterlasso.statistics.disequilibrium import Disequilibrium

_TIGHT_LD = 0.9  # linkage disequilibrium, as |r| with the lead
_REACH = 200  # variants to either side of the lead, among which that is sought
_LEAST_FLANK, _MOST_IN_LOCUS = 40, 600  # variants that a locus plot shows


def region_of(ld: Disequilibrium, members: np.ndarray) -> Region | None:
    """The members and the variants in tight LD with the lead, out to the next on either side.

    The best member that has a position counts as the lead, and only its chromosome counts.
    """
    genetic_map = ld.genetic_map
    members = genetic_map.with_lead(members)
    if not members.size:
        return None
    chromosome = str(genetic_map.chromosomes[members[0]])
    near = genetic_map.around(members[0], _REACH)
    linked = near[np.abs(ld.correlations(members[0], near)) >= _TIGHT_LD]
    ordered, inside = genetic_map.ordered[chromosome], genetic_map.places[[*members, *linked]]
    first, last = ordered[np.clip([inside.min() - 1, inside.max() + 1], 0, len(ordered) - 1)]
    return chromosome, int(genetic_map.positions[first]), int(genetic_map.positions[last])


def add_plots(found: Findings, ld: Disequilibrium) -> None:
    """A finding's plot shows its whole locus, around the lead of that."""
    for k in found.by_locus()[:MOST_SHOWN]:
        finding = found.findings[k]
        locus = found.loci[finding.locus or 0]
        if finding.region and locus.region:
            members = np.append(locus.lead, finding.features)
            found.plots[str(k + 1)] = _locus_plot(ld, locus.region, members)
    for k, locus in enumerate(found.loci[:MOST_SHOWN]):
        if locus.region and not found.within(k):
            plot = _locus_plot(ld, locus.region, locus.features)
            found.bare_plots[str(k + 1)] = plot


def _locus_plot(ld: Disequilibrium, region: Region, members: np.ndarray) -> LocusPlot:
    """The variants of the region, and as many again to either side. Many are thinned evenly."""
    (chromosome, start, end), genetic_map = region, ld.genetic_map
    ordered = genetic_map.ordered[chromosome]
    first, last = np.searchsorted(genetic_map.positions[ordered], [start, end + 1])
    flank = max(last - first, _LEAST_FLANK)
    near = ordered[max(first - flank, 0) : last + flank]
    stride = -(-len(near) // _MOST_IN_LOCUS)
    shown = np.union1d(near[::stride], [members[0], *np.intersect1d(members, near)])
    return LocusPlot(shown, ld.correlations(members[0], shown).astype(float).round(3))
