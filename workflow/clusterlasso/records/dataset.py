"""What is known of a dataset before any response is fitted."""

import hashlib
import json

import numpy as np
from msgspec import Struct, field, structs, to_builtins

from clusterlasso.records.base import Record, empty

Table = dict[str, np.ndarray]
Sites = tuple[np.ndarray, np.ndarray]  # each variant's chromosome and position
_SMALL_STUDY = 20  # degrees of freedom, under which correlations and cross-validation say little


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
    holds_ids: bool = False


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
    named_by_site: int = 0  # the variants whose id is missing or repeated in their file


class Catalogue(Struct):
    """The features that were kept."""

    names: np.ndarray
    var: Table
    details: Details
    symbols: dict[str, str] = {}  # by id, where an annotation has given them


class Cohort(Record, kw_only=True):
    """What every clustering of a dataset sees: these samples, with these covariates taken out."""

    KIND = "cohort"
    samples: np.ndarray  # rows of features.h5ad
    covariates: np.ndarray  # those × terms


class Tree(Record, kw_only=True):
    """Of average linkage, as its leaves from left to right. In windows it is several trees."""

    KIND = "tree"
    order: np.ndarray  # the features
    gaps: np.ndarray  # the height at which each joins the one before it; infinite for a first
    freedom: int  # of the correlations: the samples, less the covariates and the intercept


class Clustering(Record, kw_only=True):
    KIND = "clustering"
    name: str
    method: str
    labels: np.ndarray  # for each feature; in a part, -1 outside it
    threshold: float | None = None  # τ or the height of the cut
    path: np.ndarray = empty()  # the largest ρ, or the height, at each merge
    cut: int = 0  # the merges made
    # Since format version 4:
    names: np.ndarray = empty()  # of the user's groups, for each cluster; "" for a lone feature
    snowball: str = ""  # in words, if its largest cluster has drawn in unrelated features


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
    root: np.ndarray  # rank × samples. See `statistics.kinship`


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


class Design(Struct, kw_only=True):
    """What a response is adjusted for, and which of its samples are independent of each other.

    Samples of one number belong together. `design.decision` has the rules.
    """

    covariates: np.ndarray  # samples × terms
    terms: list[Term] = []
    folds: np.ndarray = empty()  # empty among too few samples
    groups: np.ndarray = empty()  # stay together in folds; empty if all samples are independent
    replicates: np.ndarray = empty()  # like `groups`, but also where the folds part them
    grouped_by: str = ""  # the column that gives those; none if ids or the matrix showed them
    dependent: bool = False  # some that depend on each other could not be kept together
    confounded: bool = False  # the covariates nearly determine the response
    # Since format version 4, for expression:
    outlying: np.ndarray = empty()  # the places of the samples that lie far from all others
    units: np.ndarray = empty()  # each counts as one sample in a test
    blocks: np.ndarray = empty()  # within which the units are compared
    comparison: str = ""  # those two in words, unless each sample is a unit and all are one block
    free_samples: int | None = None  # the degrees of freedom that blocks and covariates leave
    distorted: bool = False  # depth or composition goes with the response in features.h5ad
    untested: np.ndarray = empty()  # the genes of assay.h5 that these samples hardly express
    by: str = ""  # the covariate within whose levels the response is compared
    contrasts: dict[str, list[float]] = {}  # by name, the weight of each class
    interacting: dict[str, int] = {}  # covariates with which the effect differs, in so many genes
    curved: list[str] = []  # numeric covariates that act as categories

    @property
    def grouping(self) -> np.ndarray | None:
        return self.groups if self.groups.size else None

    @property
    def dependent_units(self) -> np.ndarray | None:
        """The samples that count as one in the tests of genes, or else the groups."""
        return (
            self.units if self.units.size and np.bincount(self.units).max() > 1 else self.grouping
        )

    @property
    def is_small(self) -> bool:
        return self.free_samples is not None and self.free_samples < _SMALL_STUDY


class Response(Record, kw_only=True):
    KIND, PART = "response", ("design", Design)
    name: str
    family: str
    samples: np.ndarray  # rows of features.h5ad
    y: np.ndarray  # for survival: samples × time, event and stratum
    classes: list[str]  # what 0, 1, ... stand for; for survival, the strata; else empty
    design: Design
    strata: list[str] = field(default_factory=list)  # the columns that give those
    transform: str = "none"  # of a quantity
    has_stated_case: bool = False  # whether the config names the positive or the negative class
    meaning: list[str] = field(default_factory=list)  # how its columns were read, in sentences

    @property
    def label(self) -> str:
        """Its name, on the scale on which it was analysed."""
        return {"log": f"ln({self.name})", "rank": f"normal score of {self.name}"}.get(
            self.transform, self.name
        )

    @property
    def has_classes(self) -> bool:
        return bool(self.classes) and self.y.ndim == 1

    def without_outlying(self) -> "Response":
        """For steps that one such sample would decide. Its design has no more than they need."""
        design = self.design
        if not design.outlying.size:
            return self
        rows = np.delete(np.arange(len(self.y)), design.outlying)
        numbered = {
            name: np.unique(labels[rows], return_inverse=True)[1]
            for name in ("groups", "units", "blocks")
            if (labels := getattr(design, name)).size
        }
        rest = Design(covariates=design.covariates[rows], terms=design.terms)
        rest = structs.replace(rest, **numbered)
        return structs.replace(self, samples=self.samples[rows], y=self.y[rows], design=rest)

    def coding(self, features_checksum: str) -> str:
        """Changes with anything that gives a fit's coefficients their meaning."""
        meaning = [features_checksum, self.classes, to_builtins(self.design.terms)]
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
