"""What is known of a dataset before any response is fitted."""

import hashlib
import json

import numpy as np
from msgspec import Struct, field, to_builtins

from clusterlasso.records.base import Record, empty

Table = dict[str, np.ndarray]


class Source(Struct):
    """Where a column that describes samples comes from."""

    file: str
    number: int
    plink_style: bool
    given: bool  # in a sample table, and not in the features file
    categorical: bool = False  # as its file declares
    alias: str | None = None
    shared: bool = False  # another table joins through it, so samples may share its values
    quantitative: bool = False  # as its file declares


class Details(Record, kw_only=True):
    """What happened to the data on its way to features.h5ad."""

    KIND = "features"
    genotypes: bool
    file: str
    transform: str
    features_read: int | None
    annotation: list[str]  # the columns of `var` that tell a reader what a feature is
    checksum: str
    sources: dict[str, Source]


class Catalogue(Struct):
    """The features that were kept."""

    names: np.ndarray
    var: Table
    details: Details


class Clustering(Record, kw_only=True):
    KIND = "clustering"
    name: str
    method: str
    labels: np.ndarray  # for each feature; in a part, -1 outside it
    threshold: float | None = None  # τ or the height of the cut
    path: np.ndarray = empty()  # the largest ρ, or the height, at each merge
    cut: int = 0  # the merges made


class Components(Record, kw_only=True):
    KIND = "components"
    scores: np.ndarray  # samples × k
    features: np.ndarray  # the columns that were used
    loadings: np.ndarray  # those × k, on the input's scale, after subtracting var["mean"]


class Relatives(Record, kw_only=True):
    """Samples of one number are replicates or close relatives, by the matrix."""

    KIND = "relatives"
    clear: np.ndarray
    likely: np.ndarray  # with the borderline pairs
    components: np.ndarray = empty()  # samples × the first two, whose squares sum to their shares


class Kinship(Record, kw_only=True):
    KIND = "kinship"
    root: np.ndarray  # rank × samples. See `screening.background.kinship`


class Genes(Record, kw_only=True):
    KIND = "genes"
    names: np.ndarray
    chromosomes: np.ndarray  # as the variants spell them
    spans: np.ndarray  # genes × first and last base
    strands: np.ndarray
    ids: np.ndarray = empty()  # since format version 3

    def distances(self, chromosome: str, start: float, end: float) -> np.ndarray:
        """In bases, from this interval."""
        gaps = np.maximum(self.spans[:, 0] - end, start - self.spans[:, 1]).clip(0)
        return np.where(self.chromosomes == chromosome, gaps, np.inf)


class Term(Struct, omit_defaults=True):
    """A covariate's column of numbers: a number, one level of a category, or a component."""

    column: str | None = None
    level: str | None = None
    levels: list[str] = []
    component: int | None = None


class Response(Record, kw_only=True):
    KIND = "response"
    name: str
    family: str
    samples: np.ndarray  # rows of features.h5ad
    y: np.ndarray  # for survival: samples × time, event and stratum
    classes: list[str]  # what 0, 1, ... stand for; for survival, the strata; else empty
    covariates: np.ndarray  # samples × terms
    terms: list[Term]
    folds: np.ndarray
    groups: np.ndarray  # samples of one number stay together; empty if all are independent
    strata: list[str] = field(default_factory=list)  # the columns that give those
    dependent: bool = False  # some that depend on each other could not be kept together
    replicates: np.ndarray = empty()  # like `groups`, but also where the folds part them
    grouped_by: str = ""  # the column that gives those; none if ids or the matrix showed them
    confounded: bool = False  # the covariates nearly determine it
    transform: str = "none"  # of a quantity

    @property
    def grouping(self) -> np.ndarray | None:
        return self.groups if self.groups.size else None

    def coding(self, features_checksum: str) -> str:
        """Changes with anything that gives a fit's coefficients their meaning."""
        meaning = [features_checksum, self.classes, to_builtins(self.terms)]
        return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()[:16]


class Counterparts(Struct):
    """For each feature of one dataset, the same one in another.

    Attributes:
        columns: its place in `their_names`, or −1.
        signs: −1 where the other allele is counted there.
        sds: its standard deviation here, if it is on another scale there; otherwise NaN.
    """

    names: np.ndarray
    their_names: np.ndarray
    columns: np.ndarray
    signs: np.ndarray
    sds: np.ndarray
