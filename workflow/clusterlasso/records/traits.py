"""Many traits of one dataset of genotypes, and their results."""

from typing import Any

import numpy as np
from msgspec import Struct

from clusterlasso.records.base import Record
from clusterlasso.records.screen import Span

PASSING_Q = 0.05  # up to which a trait has a QTL
PLOTTED = 12  # the strongest traits, whose loci the report draws


class Place(Struct, array_like=True):
    """Of a trait's feature, around which its window lies. Bases count from 1."""

    chromosome: str  # as the variants spell it
    start: int
    end: int
    strand: str

    def distance(self, position: int) -> int:
        """Negative upstream."""
        offset = position - min(max(position, self.start), self.end)
        return -offset if self.strand == "-" else offset


class TraitMatrix(Record, kw_only=True):
    KIND = "traits"
    names: np.ndarray
    values: np.ndarray  # traits × samples, with NaN where one is missing
    samples: np.ndarray  # rows of features.h5ad
    covariates: np.ndarray  # samples × terms, the hidden factors last
    groups: np.ndarray  # each sample's, from 0
    are_related: bool  # so many samples that the kinship is a random effect
    places: list[Place | None]
    problems: list[str]  # why a trait cannot be screened, or nothing


class TraitTest(Struct, array_like=True):
    """A trait's scan. Without a `lead` it has only a `problem`."""

    trait: int
    variants: int = 0
    lead: int | None = None
    effect: float = np.nan  # of one copy of the lead's counted allele
    se: float = np.nan
    lead_log10_p: float = np.nan  # of the lead alone
    p_value: float = np.nan  # of the trait, over its variants
    problem: str = ""
    lead_span: Span | None = None  # of the markers identical to the lead


class TraitTests(Record, kw_only=True):
    KIND = "trait tests"
    tests: list[TraitTest]


class TraitLocus(Struct):
    """What a locus plot shows. The lead is the first variant."""

    trait: int
    variants: np.ndarray
    evidence: np.ndarray  # −log10 p
    correlations: np.ndarray  # with the lead
    is_member: np.ndarray  # of a finding


class TraitFindings(Record, kw_only=True):
    KIND = "trait findings"
    columns: dict[str, list[Any]]  # of findings.tsv
    loci: list[TraitLocus]
