"""One response's stored results, as tables and sections read them."""

from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from clusterlasso.matching.genes import Named, single_symbols
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Genes, Response, Table
from clusterlasso.records.differential import Assay
from clusterlasso.records.enrichment import Enrichment
from clusterlasso.records.screen import Fit
from clusterlasso.report.annotation import annotated, descriptive, with_given
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import Kind, load, load_any


class Inputs(Protocol):
    """A job's, by their names."""

    def paths(self, name: str) -> list[Path]: ...

    def mark(self, name: str) -> Any: ...


class Screened:
    """`paths` gives the files of each kind of record: none, unless an analysis has declared it.

    `notes` has what reading the annotation showed.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.paths, self.notes, self._records = inputs.paths, Notes(), dict[type, Any]()
        self.features, self.response = Features(self.paths("features")[0]), self.get(Response)
        self.symbol_column: str | None = inputs.mark("symbol_column")

    def optional(self, kind: type[Kind]) -> Kind | None:
        """Of another analysis, which may not have run."""
        if kind not in self._records:
            self._records[kind] = load_any(kind, self.paths(kind.KIND))
        return self._records[kind]

    def get(self, kind: type[Kind]) -> Kind:
        assert self.optional(kind), f"no analysis has declared {kind.KIND}"
        return cast(Kind, self._records[kind])

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {fit.model: fit for fit in (load(Fit, path) for path in self.paths("fits"))}

    @property
    def genes(self) -> Genes | None:
        return self.optional(Genes)

    @cached_property
    def assay_annotation(self) -> Table:
        """Of expression: for all genes that can be tested."""
        assay = self.get(Assay)
        in_file = {name: np.array(cells, object) for name, cells in assay.annotation.items()}
        return with_given(in_file, self.paths("annotation"), assay.names, self.notes)

    @cached_property
    def annotation(self) -> Table:
        features = self.features
        if features.genotypes:
            given = self.paths("annotation")
            return with_given(features.annotation, given, features.names, self.notes)
        screened = self.get(Assay).screened
        return {name: cells[screened] for name, cells in self.assay_annotation.items()}

    @cached_property
    def symbols(self) -> np.ndarray:
        """Each feature's gene symbol where the annotation has one, and otherwise its id."""
        return single_symbols(self.annotation, self.symbol_column, self.features.names)

    @cached_property
    def assay_genes(self) -> Named:
        names = self.get(Assay).names
        return Named(names, single_symbols(self.assay_annotation, self.symbol_column, names))

    @cached_property
    def descriptive(self) -> Table:
        alleles = ("counted_allele", "other_allele")
        return descriptive({k: v for k, v in self.annotation.items() if k not in alleles})

    @property
    def noun(self) -> str:
        return "variants" if self.features.genotypes else "features"

    def set_names(self, kind: str) -> dict[int, str]:
        """Of the modules or clusters that are clearly rich in a gene set, by their ids."""
        found = self.optional(Enrichment)
        return found.names(kind) if found else {}

    def annotated(self, columns: dict[str, Any], features: np.ndarray) -> dict[str, Any]:
        return annotated(columns, self.annotation, features)

    def gene_set(self, name: str, symbols: Any) -> list[str]:
        """A line of GMT. Enrichment tools know genes by their symbols."""
        return [name, f"clusterlasso: {self.response.name}", *dict.fromkeys(symbols)]

    def values(self, features: np.ndarray) -> np.ndarray:
        """The response's samples × these, with NaN for a missing call."""
        values, fill = self.features.columns(features)[self.response.samples], self.features.fill
        if fill is not None:
            values[(values == fill[features]) & (values != values.round())] = np.nan
        return values
