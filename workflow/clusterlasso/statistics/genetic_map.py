"""The variants' order along their chromosomes."""

import numpy as np

from clusterlasso.records.screen import Region, Span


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
        """At least to the variants on either side of the position `lead`, and at most to the
        chromosome's last."""
        positions = self.positions[self.ordered[chromosome]]
        first, last = np.searchsorted(positions, [lead, lead + 1])
        before, after = positions[np.clip([first - 1, last], 0, len(positions) - 1)]
        return chromosome, max(int(min(start, before)), 1), int(min(max(end, after), positions[-1]))

    def span(self, variants: np.ndarray) -> Span | None:
        """Of those that `with_lead` gives."""
        positions = self.positions[self.with_lead(variants)]
        return (int(positions.min()), int(positions.max())) if positions.size else None
