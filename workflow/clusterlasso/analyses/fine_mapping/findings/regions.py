"""Where on the genome a finding's cause may lie. It is often not among the typed variants."""

import numpy as np

from clusterlasso.numerics.matrix import Standardised
from clusterlasso.records.screen import LocusPlot, Region
from clusterlasso.statistics.adjusted import Adjusted

_TIGHT_LD = 0.9  # linkage disequilibrium, as |r| with the lead
_REACH = 200  # variants to either side of the lead, among which that is sought
_LEAST_FLANK, _MOST_IN_LOCUS = 40, 600  # variants that a locus plot shows


class GeneticMap:
    """A position of 0 is unknown."""

    def __init__(self, chromosomes: np.ndarray, positions: np.ndarray) -> None:
        self.chromosomes, self.positions = chromosomes.astype(str), positions
        placed = np.flatnonzero(positions > 0)
        placed = placed[np.lexsort((positions[placed], self.chromosomes[placed]))]
        names, starts = np.unique(self.chromosomes[placed], return_index=True)
        # Each chromosome's variants in map order, and each variant's place among those.
        self.ordered = dict(zip(names.tolist(), np.split(placed, starts[1:]), strict=False))
        self.places = np.zeros(len(positions), int)
        for variants in self.ordered.values():
            self.places[variants] = np.arange(len(variants))

    def with_lead(self, variants: np.ndarray) -> np.ndarray:
        """Those that are on the chromosome of the first that has a position, and have one too."""
        variants = variants[self.positions[variants] > 0]
        return variants[self.chromosomes[variants] == self.chromosomes[variants[:1]]]

    def around(self, variant: int, reach: int) -> np.ndarray:
        """It and so many to either side."""
        place = self.places[variant]
        return self.ordered[self.chromosomes[variant]][max(place - reach, 0) : place + reach + 1]

    def within(self, region: Region) -> np.ndarray:
        chromosome, start, end = region
        ordered = self.ordered[chromosome]
        return ordered[slice(*np.searchsorted(self.positions[ordered], [start, end + 1]))]

    def out_to_neighbours(self, chromosome: str, start: int, end: int, lead: int) -> Region:
        """At least to the variants on either side of the position `lead`."""
        positions = self.positions[self.ordered[chromosome]]
        first, last = np.searchsorted(positions, [lead, lead + 1])
        before, after = positions[np.clip([first - 1, last], 0, len(positions) - 1)]
        return chromosome, max(int(min(start, before)), 1), int(max(end, after))


def region_of(data: Adjusted, members: np.ndarray, genetic_map: GeneticMap) -> Region | None:
    """The members and the variants in tight LD with the lead, out to the next on either side.

    The best member that has a position counts as the lead, and only its chromosome counts.
    """
    members = genetic_map.with_lead(members)
    if not members.size:
        return None
    chromosome, near = (
        str(genetic_map.chromosomes[members[0]]),
        genetic_map.around(members[0], _REACH),
    )
    products = data.matrix.times(data.take(members[:1], np.float32), near)[0] * data.scale[near]
    linked = near[np.abs(products) >= _TIGHT_LD * data.matrix.n]
    ordered, inside = genetic_map.ordered[chromosome], genetic_map.places[[*members, *linked]]
    first, last = ordered[np.clip([inside.min() - 1, inside.max() + 1], 0, len(ordered) - 1)]
    return chromosome, int(genetic_map.positions[first]), int(genetic_map.positions[last])


def locus_plot(
    matrix: Standardised, region: Region, members: np.ndarray, genetic_map: GeneticMap
) -> LocusPlot:
    """The variants of the region, and as many again to either side. Many are thinned evenly."""
    chromosome, start, end = region
    ordered = genetic_map.ordered[chromosome]
    first, last = np.searchsorted(genetic_map.positions[ordered], [start, end + 1])
    flank = max(last - first, _LEAST_FLANK)
    near = ordered[max(first - flank, 0) : last + flank]
    stride = -(-len(near) // _MOST_IN_LOCUS)
    shown = np.union1d(near[::stride], np.intersect1d(members, near))
    correlations = matrix.times(matrix.take(members[:1], np.float32), shown)[0] / matrix.n
    return LocusPlot(shown, correlations.astype(float).round(3))
