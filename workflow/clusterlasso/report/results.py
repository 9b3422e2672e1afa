"""The stored results of one screen, loaded together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from clusterlasso.notes import Notes
from clusterlasso.records.base import Record
from clusterlasso.records.dataset import Clustering, Genes, Relatives, Response, Table
from clusterlasso.records.screen import (
    Association,
    Finding,
    Findings,
    Fit,
    Heritability,
    Locus,
    Mixture,
    Ranking,
    Screen,
)
from clusterlasso.report.annotation import SYMBOLS, first_column, genes_near, with_given
from clusterlasso.report.gene_results import GeneResults
from clusterlasso.report.labels import chromosome_name
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load


@dataclass(frozen=True)
class Results:
    features: Features
    annotation: Table
    response: Response
    clusterings: dict[str, Clustering]
    fits: list[Fit]
    heritability: Heritability
    ranking: Ranking
    findings: Findings
    association: Association
    relatives: Relatives
    genes: Genes | None
    expression: GeneResults | None
    notes: Notes

    @classmethod
    def load(cls, paths: Callable[[str], list[Path]]) -> "Results":
        """`paths` gives the files of each kind."""
        features, notes = Features(paths("features")[0]), Notes()
        expression = None if features.genotypes else GeneResults.load(paths, notes)
        if expression:
            screened = expression.assay.screened
            annotation = {name: cells[screened] for name, cells in expression.annotation.items()}
        else:
            annotation = with_given(features.annotation, paths("annotation"), features.names, notes)
        return cls(
            features,
            annotation,
            load(Response, paths("response")[0]),
            {found.name: found for found in (load(Clustering, p) for p in paths("clusters"))},
            [load(Fit, path) for path in paths("fits")],
            load(Mixture, paths("mixture")[0]).heritability,
            load(Ranking, paths("ranking")[0]),
            load(Findings, paths("findings")[0]),
            load(Association, paths("association")[0]),
            load(Relatives, paths("relatives")[0]),
            next((load(Genes, path) for path in paths("genes")), None),
            expression,
            notes,
        )

    @cached_property
    def symbols(self) -> np.ndarray:
        """Each feature's gene symbol where the annotation has one, and otherwise its id."""
        return first_column(self.annotation, SYMBOLS, self.features.names)

    @cached_property
    def evidence(self) -> np.ndarray:
        """−log10 p of each feature's own test."""
        if self.association.log10_p.size:
            return -np.nan_to_num(self.association.log10_p)
        return -np.log10(np.maximum(np.nan_to_num(self.association.p_value, nan=1.0), 1e-300))

    @property
    def noun(self) -> str:
        return "variants" if self.features.genotypes else "features"

    @property
    def records(self) -> list[Record]:
        """Those that have facts and warnings, in the order of the chain."""
        first: list[Record] = [self.features.details, *filter(None, [self.genes]), self.response]
        first += [self.expression.genes, self.expression.modules] if self.expression else []
        return [*first, *self.clusterings.values(), *self.fits, self.findings, self.ranking]

    def values(self, features: np.ndarray) -> np.ndarray:
        """The response's samples × these, with NaN for a missing call."""
        values, fill = self.features.columns(features)[self.response.samples], self.features.fill
        if fill is not None:
            values[(values == fill[features]) & (values != values.round())] = np.nan
        return values

    def weights(self, screen: Screen) -> tuple[np.ndarray, np.ndarray]:
        """The features of the best model, and their coefficients as `predict` applies them."""
        fit = next(fit for fit in self.fits if fit.model == screen.best)
        index = screen.index(fit)
        return fit.features[fit.selected[index]], fit.coef[index, fit.selected[index]]

    def place(self, finding: Finding | Locus) -> str:
        """Its region or, without one, its lead's chromosome if that is known."""
        if finding.region:
            chromosome, start, end = finding.region
            return f"chromosome {chromosome_name(chromosome)}, {start:,}–{end:,}"
        chromosome = self.features.sites[0][finding.features[0]] if self.features.sites else "0"
        return "" if chromosome == "0" else f"chromosome {chromosome_name(chromosome)}, no position"

    def genes_near(self, finding: Finding | Locus) -> list[str]:
        return genes_near(self.genes, self.features.var["position"], finding) if self.genes else []
