"""The stored tests of an expression study's genes and modules, loaded together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Table
from clusterlasso.records.differential import LEVEL, Assay, Differential, Modules
from clusterlasso.records.screen import Finding
from clusterlasso.report.annotation import DESCRIPTIONS, SYMBOLS, first_column, with_given
from clusterlasso.storage.records import load


@dataclass(frozen=True)
class GeneResults:
    """A gene is known by its place in the assay, and a feature by its place in features.h5ad."""

    assay: Assay
    annotation: Table
    genes: Differential
    modules: Modules

    @classmethod
    def load(cls, paths: Callable[[str], list[Path]], notes: Notes) -> "GeneResults":
        assay = load(Assay, paths("assay")[0])
        annotation = {name: np.array(cells, object) for name, cells in assay.annotation.items()}
        return cls(
            assay,
            with_given(annotation, paths("annotation"), assay.names, notes),
            load(Differential, paths("differential")[0]),
            load(Modules, paths("modules")[0]),
        )

    @cached_property
    def symbols(self) -> np.ndarray:
        """Each gene's symbol where the annotation has one, and otherwise its id."""
        return first_column(self.annotation, SYMBOLS, self.assay.names)

    @cached_property
    def descriptions(self) -> np.ndarray:
        return first_column(self.annotation, DESCRIPTIONS, np.full(len(self.symbols), "", object))

    @cached_property
    def labels(self) -> np.ndarray:
        """For a figure. A description says more than the id of a probe."""
        described = np.where(self.descriptions != "", self.descriptions, self.assay.names)
        return first_column(self.annotation, SYMBOLS, described)

    @cached_property
    def module_of(self) -> np.ndarray:
        """For each gene, from 1; 0 if the filters kept it from the modules."""
        numbers = np.zeros(len(self.assay.names), int)
        numbers[self.assay.screened] = self.modules.labels + 1
        return numbers

    def module_of_finding(self, finding: Finding) -> int:
        """That of its lead, from 0."""
        return int(self.modules.labels[finding.features[0]])

    def members(self, module: int) -> np.ndarray:
        """Its genes, the most central first."""
        return self.assay.screened[self.modules.members(module)]

    @property
    def leading_modules(self) -> int:
        """How many modules are associated, or 0 if they say no more than the genes one by one."""
        sizes = np.bincount(self.modules.labels)[self.modules.q_value <= LEVEL]
        say_more = sizes.max(initial=0) > 1 or not self.genes.associated
        return self.modules.associated if say_more and not self.genes.is_small else 0
