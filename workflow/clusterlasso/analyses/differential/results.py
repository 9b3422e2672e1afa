"""The stored tests of an expression study's genes and modules, loaded together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.matching.genes import single_symbols
from clusterlasso.records.dataset import Design, Table
from clusterlasso.records.differential import Assay, Differential, Modules
from clusterlasso.report.annotation import descriptions, descriptive


@dataclass(frozen=True)
class GeneResults:
    """A gene is known by its place in the assay, and a feature by its place in features.h5ad."""

    assay: Assay
    annotation: Table
    genes: Differential
    modules: Modules
    design: Design
    symbol_column: str | None = None

    @classmethod
    def of(cls, screened: Screened) -> "GeneResults":
        tests, design = (
            (screened.get(Differential), screened.get(Modules)),
            screened.response.design,
        )
        annotation = screened.assay_annotation
        return cls(screened.get(Assay), annotation, *tests, design, screened.symbol_column)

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

    @cached_property
    def is_tested(self) -> np.ndarray:
        return ~np.isin(np.arange(len(self.assay.names)), self.design.untested)

    @property
    def order(self) -> np.ndarray:
        """The tested genes, the best first."""
        return self.genes.order[self.is_tested[self.genes.order]]

    @cached_property
    def leading_modules(self) -> list[int]:
        """Those that are associated, unless the study is too small to trust its modules."""
        return [] if self.design.is_small else self.modules.leading.tolist()
