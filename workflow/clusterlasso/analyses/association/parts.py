"""The GWAS, in one part or in many. The result does not depend on their number.

    groundwork → tests (of some chromosomes) → gathered

The groundwork has all that takes a pass over the whole genome, so a part reads only its variants.
Where the parts are separate jobs, these records are their temporary files.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from msgspec import structs

from clusterlasso.analyses.association.frequencies import allele_counts
from clusterlasso.analyses.association.genome import genomes_of
from clusterlasso.analyses.association.peaks import find_peaks
from clusterlasso.analyses.options import Part
from clusterlasso.clustering.windows import ColumnSource
from clusterlasso.records.base import Record
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Association, Mixture
from clusterlasso.statistics.background import Contrast, contrasts_of
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.feature_tests.mixed_model import MixedModel, Solution
from clusterlasso.statistics.feature_tests.regression import (
    Tested,
    chromosome_tests,
    joined,
    solve_mixed_models,
)
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.kinship import root_for
from clusterlasso.statistics.problem import Problem


class Groundwork(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "groundwork", True
    moments: np.ndarray  # of the `Problem`
    products: list[np.ndarray]  # of each contrast's `Adjusted`
    models: list[MixedModel]
    solutions: list[list[Solution]]  # chromosomes × contrasts


class Tests(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "tests", True
    chromosomes: list[Tested]


class Gwas(NamedTuple):
    """A new one makes its `solutions` as they are used, since each may hold an n × n matrix."""

    problem: Problem
    contrasts: list[Contrast]
    models: list[MixedModel]
    solutions: Iterable[Sequence[Solution]]

    @classmethod
    def of(
        cls, features: ColumnSource, response: Response, mixture: Mixture, kinship: np.ndarray
    ) -> "Gwas":
        assert features.sites
        problem = Problem.of_response(features, response)
        root = root_for(problem.matrix, response.samples, kinship)
        contrasts = contrasts_of(problem, response.design.grouping, root)
        genomes = genomes_of(contrasts, features.sites, mixture)
        return cls(problem, contrasts, *solve_mixed_models(contrasts, genomes))

    @classmethod
    def restored(cls, features: ColumnSource, response: Response, laid: Groundwork) -> "Gwas":
        problem = Problem.of_response(features, response, laid.moments)
        contrasts = contrasts_of(problem, response.design.grouping, products=laid.products)
        return cls(problem, contrasts, laid.models, laid.solutions)

    def groundwork(self) -> Groundwork:
        return Groundwork(
            moments=self.problem.moments,
            products=[contrast.data.products for contrast in self.contrasts],
            models=self.models,
            solutions=[*map(list, self.solutions)],
        )

    def tests(self, part: Part) -> Tests:
        chosen = islice(self.solutions, part.index, None, part.count)
        tested = chromosome_tests(self.problem, self.contrasts, self.models, chosen, True)
        return Tests(chromosomes=tested)

    def gathered(
        self, features: ColumnSource, response: Response, parts: Sequence[Tests] = ()
    ) -> Association:
        """Without `parts`, the whole genome is one."""
        tested = [one for part in parts or [self.tests(Part(0, 1))] for one in part.chromosomes]
        called, frequency = allele_counts(features, response.samples, self.problem.matrix)
        found = joined(self.contrasts, self.models, tested)
        assert features.sites
        peaks = find_peaks(
            found, Disequilibrium(self.contrasts[0].data, GeneticMap(*features.sites))
        )
        return structs.replace(found, called=called, frequency=frequency, peaks=peaks)
