"""Linkage disequilibrium (LD) as the tests see it: after the covariates and the structure."""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from clusterlasso.records.screen import Span
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.structure import COMPONENTS, sample_step, thinned_genome, top_axes

_SEARCHED = 3 * COMPONENTS  # of the whole genome's components, which span those of most of it
_LEAST_LENGTH = 1e-6  # keeps a divisor from being 0


class Disequilibrium:
    """From a chromosome's variants, the top components of the other chromosomes are taken out.

    Where those are no structure they have nothing to do with it, and so change little.
    """

    def __init__(self, data: Adjusted, genetic_map: GeneticMap) -> None:
        self.data, self.genetic_map = data, genetic_map
        self._axes_without: dict[str, np.ndarray] = {}

    def rows(self, variants: np.ndarray) -> np.ndarray:
        """Their products are the correlations. The last variant's chromosome counts for all."""
        rows = self.data.subsample(variants, sample_step(self.data))
        if len(self.genetic_map.ordered) > 1 and self.genetic_map.positions[variants[-1]] > 0:
            axes = self._structure(self.genetic_map.chromosomes[variants[-1]])
            rows -= rows @ axes.T @ axes
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), _LEAST_LENGTH)

    def correlations(self, lead: int, variants: np.ndarray) -> np.ndarray:
        rows = self.rows(np.append(lead, variants))
        return rows[1:] @ rows[0]

    def identical_span(self, lead: int) -> Span | None:
        """Of the markers on its chromosome that have its genotypes."""
        return self.genetic_map.span(np.append(lead, self.data.with_twins(np.array([lead]))))

    @cached_property
    def _genome(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its top axes, and some placed variants' chromosomes and loadings on those."""
        variants, rows = thinned_genome(self.data)
        axes, is_placed = top_axes(rows, _SEARCHED), self.genetic_map.positions[variants] > 0
        return axes, self.genetic_map.chromosomes[variants[is_placed]], rows[is_placed] @ axes.T

    def _structure(self, chromosome: str) -> np.ndarray:
        if chromosome not in self._axes_without:
            axes, chromosomes, loadings = self._genome
            others = loadings[chromosomes != chromosome]
            count = min(len(axes) * COMPONENTS // _SEARCHED, len(others))
            top = eigh(others.T @ others)[1][:, -count:].T @ axes if count else axes[:0]
            self._axes_without[chromosome] = top
        return self._axes_without[chromosome]
