"""One trait with the variants of its window, as the other steps take a response."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusterlasso.errors import IllPosedError
from clusterlasso.limits import CACHED_CELLS
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.packed_matrix import Packed
from clusterlasso.numerics.partition import renumber
from clusterlasso.numerics.views import standardised
from clusterlasso.records.screen import Span
from clusterlasso.records.traits import TraitMatrix
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.background import Background
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.problem import Problem

_RATIOS = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)  # ρ. With one grid, all traits share its eigenvectors
_LEAST_FREEDOM = 5  # that the covariates must leave


@dataclass(frozen=True)
class Window:
    """`problem` and `data` have these `variants` of the dataset, in these of its `samples`."""

    source: Any
    variants: np.ndarray
    samples: np.ndarray
    problem: Problem
    data: Adjusted
    background: Background

    def stored(self, features: np.ndarray) -> np.ndarray:
        """As a `ColumnSource` gives them."""
        return self.source.stored(self.variants[features])


class Windows:
    """`width` is the bases to either side of a trait's place, or None for the whole genome."""

    def __init__(
        self, features: Any, traits: TraitMatrix, kinship: np.ndarray, width: int | None
    ) -> None:
        self.features, self.traits, self.width = features, traits, width
        self.kinship, self._map = kinship, GeneticMap(*features.sites)
        self._last: tuple[bytes, Background] | None = None

    def variants(self, trait: int) -> np.ndarray:
        if self.width is None:
            return np.arange(self.features.shape[1])
        place = self.traits.places[trait]
        if place is None or place.chromosome not in self._map.ordered:
            return np.empty(0, int)
        region = place.chromosome, place.start - self.width, place.end + self.width
        return self._map.within(region)

    def nearest(self, trait: int, identical: np.ndarray) -> tuple[int, Span | None]:
        """Of these markers the one nearest to the trait's place, or else the first; and their
        span."""
        place, genetic_map = self.traits.places[trait], self._map

        def distance(variant: int) -> float:
            if place and genetic_map.chromosomes[variant] == place.chromosome:
                return abs(place.distance(int(genetic_map.positions[variant])))
            return np.inf

        lead = min(identical.tolist(), key=distance)
        return lead, genetic_map.span(np.append(lead, identical))

    def of(self, trait: int) -> Window:
        """Raises `IllPosedError` with the reason why the trait cannot be screened."""
        traits, variants = self.traits, self.variants(trait)
        if traits.problems[trait] or not variants.size:
            raise IllPosedError(traits.problems[trait] or "its window has no variants")
        known = ~np.isnan(traits.values[trait])
        if known.sum() <= traits.covariates.shape[1] + _LEAST_FREEDOM:
            raise IllPosedError("too few samples have it")
        samples = traits.samples[known]
        matrix, covariates = self._matrix(variants, samples), traits.covariates[known]
        problem = Problem.of(matrix, traits.values[trait, known], covariates, "gaussian")
        data = Adjusted.of(problem)
        if not data.y.any():
            raise IllPosedError("the covariates explain it completely")
        if not data.scale.any():
            raise IllPosedError("no variant of its window varies in its samples")
        background = self._background(data, known)
        return Window(self.features, variants, samples, problem, data, background)

    def _matrix(self, variants: np.ndarray, samples: np.ndarray) -> Standardised:
        if self.features.bits and len(variants) * self.features.shape[0] > CACHED_CELLS:
            return Packed(self.features, samples, variants)
        return standardised(self.features.columns(variants)[samples])

    def _background(self, data: Adjusted, known: np.ndarray) -> Background:
        """It depends only on the samples, which are mostly those of the trait before."""
        if self._last is None or self._last[0] != known.tobytes():
            traits, groups = self.traits, renumber(self.traits.groups[known])
            root = self.kinship[: None if traits.are_related else 0, traits.samples[known]]
            ratios = _RATIOS if groups.max() + 1 < len(groups) else _RATIOS[:1]
            self._last = known.tobytes(), Background.of_ratios(data, groups, root, ratios)
        return self._last[1]
