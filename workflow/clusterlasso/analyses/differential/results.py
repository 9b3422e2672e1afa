"""The stored tests of an expression study's genes and modules, loaded together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.matching.genes import single_symbols
from clusterlasso.records.dataset import Table
from clusterlasso.records.differential import LEVEL, Assay, Differential, Modules
from clusterlasso.report.annotation import descriptions, descriptive


@dataclass(frozen=True)
class GeneResults:
    """A gene is known by its place in the assay, and a feature by its place in features.h5ad."""

    assay: Assay
    annotation: Table
    genes: Differential
    modules: Modules
    is_small: bool = False
    symbol_column: str | None = None

    @classmethod
    def of(cls, screened: Screened) -> "GeneResults":
        tests, design = (
            (screened.get(Differential), screened.get(Modules)),
            screened.response.design,
        )
        return cls(
            screened.get(Assay),
            screened.assay_annotation,
            *tests,
            design.is_small,
            screened.symbol_column,
        )

    @cached_property
    def symbols(self) -> np.ndarray:
        """Each gene's symbol where the annotation has one, and otherwise its id."""
        return single_symbols(self.annotation, self.symbol_column, self.assay.names)

    @cached_property
    def descriptive(self) -> Table:
        return descriptive(self.annotation)

    @cached_property
    def labels(self) -> np.ndarray:
        """For a figure. A description says more than the id of a probe."""
        described = descriptions(self.annotation, self.assay.names)
        return single_symbols(self.annotation, self.symbol_column, described)

    @cached_property
    def module_of(self) -> np.ndarray:
        """For each gene, from 1; 0 if the filters kept it from the modules."""
        numbers = np.zeros(len(self.assay.names), int)
        numbers[self.assay.screened] = self.modules.labels + 1
        return numbers

    def members(self, module: int) -> np.ndarray:
        """Its genes, the most central first."""
        return self.assay.screened[self.modules.members(module)]

    @property
    def leading_modules(self) -> int:
        """How many modules are associated, or 0 if they say no more than the genes one by one."""
        sizes = np.bincount(self.modules.labels)[self.modules.q_value <= LEVEL]
        say_more = sizes.max(initial=0) > 1 or not self.genes.associated
        return self.modules.associated if say_more and not self.is_small else 0
