"""Differential expression: all that was measured, and the tests of genes and modules."""

import numpy as np
from msgspec import Struct, field

from clusterlasso.records.base import Record, empty

LEVEL = 0.05  # the q-value up to which a gene or a module counts as associated


class Assay(Record, kw_only=True):
    """Every feature that can be tested, before the filters for the models. None for genotypes.

    The file also holds their `values`: counts as they were read, and other values after their
    transform, with NaN where one is missing.
    """

    KIND = "assay"
    names: np.ndarray = empty()
    annotation: dict[str, list[str]] = field(default_factory=dict)
    transform: str = "none"
    screened: np.ndarray = empty()  # the places here of the features of features.h5ad
    totals: np.ndarray = empty()  # for counts: each sample's, over all genes that were read
    rare: np.ndarray = empty()  # the places of those that too few samples express for the matrix,
    least_cpm: float = 0.0  # though some have this much. See `design.low_counts`
    # With `transform: counts`, the sample against which new ones are normalised.
    reference_genes: np.ndarray = empty()
    reference_counts: np.ndarray = empty()
    reference_size: float = 0.0

    @property
    def has_counts(self) -> bool:
        return bool(self.totals.size)


class Tests(Record, kw_only=True):
    """Of genes or modules. Each array has a row for each, and NaN where it could not be tested."""

    effect: np.ndarray  # its change with the response; for survival, the log of its hazard ratio
    se: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray
    # With several classes: each one's change against the others, and which of them `effect` is.
    class_effects: np.ndarray = empty()
    class_se: np.ndarray = empty()
    contrast: np.ndarray = empty()
    # The best, for the heat map: rows × units, with the covariates taken out.
    shown: np.ndarray = empty()
    profiles: np.ndarray = empty()

    @property
    def order(self) -> np.ndarray:
        """Best first."""
        return np.lexsort((-np.abs(self.effect), self.p_value))

    @property
    def associated(self) -> int:
        return int(np.count_nonzero(self.q_value <= LEVEL))

    @property
    def least_q(self) -> float:
        """Simes's p-value for the hypothesis that none is associated."""
        return float(np.nanmin(self.q_value, initial=1.0))


class Differential(Tests, kw_only=True):
    """The tests of the features of assay.h5."""

    KIND = "differential"
    mean: np.ndarray = empty()
    seen: np.ndarray = empty()  # the units in which it has a value; empty if none is missing
    detection_p_value: np.ndarray = empty()
    absent: np.ndarray = empty()  # whether a whole class lacks it, so that `effect` is a bound
    all_or_none: np.ndarray = empty()  # and whether nearly all other units have it
    units: np.ndarray = empty()  # for each of the response's samples
    sample_variances: np.ndarray = empty()  # for each unit, as a multiple of the median one's
    sample_weights: np.ndarray = empty()
    clumps: np.ndarray = empty()  # for each sample, if there are any that no covariate explains
    due_to_clumps: bool = False  # no gene stays associated once they are a covariate
    beyond_clumps: int = 0  # how many do
    clump_markers: list[list[int]] = field(default_factory=list)  # the genes most raised in each
    clump_table: str = ""  # its file, without which they have not been written
    shuffled_p: float = 0.0  # for a rare class: that of the best gene, among shuffled labels


class Modules(Tests, kw_only=True):
    """Clusters of the features of features.h5ad, numbered from the best."""

    KIND = "modules"
    labels: np.ndarray = empty()  # for each feature
    loadings: np.ndarray = empty()  # its correlation with its module's representative

    @property
    def leading(self) -> np.ndarray:
        """The associated ones that have several members. A single gene is no module to a reader."""
        return np.flatnonzero((self.q_value <= LEVEL) & (np.bincount(self.labels) > 1))

    def members(self, module: int) -> np.ndarray:
        """The most central first. The very first, which names it, runs with it."""
        members = np.flatnonzero(self.labels == module)
        loadings = self.loadings[members]
        return members[np.lexsort((-np.abs(loadings), loadings < loadings.max()))]


class ContrastTests(Struct, kw_only=True):
    """One contrast's, of genes or of modules. With several parts, `effect` is the clearest's."""

    effect: np.ndarray
    se: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray
    part: np.ndarray
    first_t: np.ndarray  # of the first part, for a ranked list

    @property
    def order(self) -> np.ndarray:
        return np.lexsort((-np.abs(self.effect), self.p_value))

    @property
    def is_associated(self) -> np.ndarray:
        return self.q_value <= LEVEL


class Contrast(Struct):
    name: str
    meaning: str
    parts: list[str]  # what each one's effect is
    genes: ContrastTests
    modules: ContrastTests


class Contrasts(Record, kw_only=True):
    KIND, NESTS_ARRAYS = "contrasts", True
    contrasts: list[Contrast]
    # The genes that interact most, and their values as genes × units, without other covariates.
    shown: np.ndarray = empty()
    profiles: np.ndarray = empty()
    samples: np.ndarray = empty()  # the first of each unit, among the response's

    @property
    def least_q(self) -> float:
        """Over all of them, by Bonferroni's bound."""
        least = (np.nanmin(one.genes.q_value, initial=1.0) for one in self.contrasts)
        return float(min(least, default=1.0) * max(len(self.contrasts), 1))
