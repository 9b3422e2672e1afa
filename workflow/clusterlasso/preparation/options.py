"""The settings of a dataset's files and responses. Light enough for the Snakefile to import."""

from msgspec import Struct

from clusterlasso.design.options import Folding

MATRIX = "features"  # its name under `missing`
OF_COUNTS = ("counts", "log_cpm")  # the transforms that take counts


class Reading(Struct, omit_defaults=True):
    """None leaves the matter to detection."""

    features: str | list[str]
    samples: list[str] = []
    join: str | None = None
    id_column: str | None = None
    orientation: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    features_sheet: str | None = None
    samples_sheet: str | None = None
    layer: str | None = None
    vcf_field: str | None = None
    missing_calls: str | None = None
    kind: str | None = None
    map: str | None = None
    variables: list[str] = []  # columns of the matrix itself that must not become features
    missing: list[str] | dict[str, list[str]] = []  # codes for all files, or for named columns

    def codes(self, column: str) -> list[str]:
        return self.missing if isinstance(self.missing, list) else self.missing.get(column, [])


class Filter(Struct, omit_defaults=True):
    top_variance: int | None
    max_missing: float
    min_maf: float = 0.0
    min_cpm: float = 0.0
    min_cpm_share: float = 0.0
    min_info: float = 0.0
    chosen: list[str] = []  # the keys that the user has set


class Preparation(Struct):
    reading: Reading
    transform: str
    exclude: list[str]
    filter: Filter
    log2_offset: float | None = None


class ComponentOptions(Struct):
    count: int


class Wanted(Struct, omit_defaults=True):
    """A response, as the config names it."""

    name: str
    column: str
    type: str | None = None
    positive: list[str] = []
    negative: list[str] = []
    event: str | None = None  # for survival, whose time is `column`
    strata: list[str] = []
    transform: str = "none"
    other_times: list[str] = []  # for the samples that `column` lacks
    by: str | None = None
    contrasts: dict[str, str] | str | None = None  # formulas by their names, or "pairwise"

    @property
    def times(self) -> list[str]:
        return [self.column, *self.other_times]

    @property
    def outcomes(self) -> list[str]:
        return list(filter(None, [*self.times, self.event]))


class ResponseOptions(Struct):
    response: Wanted
    covariates: list[str]
    categorical: list[str]
    cv: Folding
    seed: int

    @property
    def columns(self) -> list[str]:
        """All that it uses."""
        named = [*self.response.outcomes, *self.response.strata, *self.covariates]
        named += [self.cv.group_by or "", self.cv.fold_column or ""]
        return list(filter(None, named))


class CohortOptions(Struct):
    covariates: list[str]
    categorical: list[str]
    baseline: str  # where to note which samples had a response: see `pipeline.columns`
    mark: str


class Traits(Struct):
    """Many responses in one file, as the config names them."""

    file: str
    window: int | None
    transform: str
    normal_scores: bool
    hidden_factors: int
    permutations: int
    log2_offset: float | None = None


class TraitOptions(Struct):
    """What preparing them takes."""

    transform: str
    normal_scores: bool
    hidden_factors: int
    needs_positions: bool
    low_counts: Filter
    covariates: list[str]
    categorical: list[str]
    group_by: str | None
    log2_offset: float | None
