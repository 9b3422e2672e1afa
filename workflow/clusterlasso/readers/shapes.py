"""What every reader gives."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import compress, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from clusterlasso.matching.ids import loose_key

if TYPE_CHECKING:
    import numpy as np

Columns = dict[str, list[str]]


@dataclass
class SampleTable:
    """Text cells, with missing ones empty and numbers written with a decimal point."""

    path: Path
    description: str
    columns: Columns
    plink_style: bool = False
    oxford: bool = False  # a .sample file, whose first column is the id even if it is called FID
    categorical: list[str] = field(default_factory=list)  # as the file declares,
    quantitative: list[str] = field(default_factory=list)  # and these too
    aliases: dict[str, str] = field(default_factory=dict)  # another name for a column
    id_column: str | None = None  # where the config names one
    header: list[str] = field(default_factory=list)  # the first row, even if that is data
    turned: Callable[[], "SampleTable"] | None = None  # read with the samples in columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), []))


@dataclass(frozen=True)
class Expectation:
    """What helps to tell a table's samples from its features."""

    tables: tuple[SampleTable, ...] = ()
    variables: tuple[str, ...] = ()  # columns that are to be found in the features file itself
    features: frozenset[str] = frozenset()  # those of a model that is to be applied,
    expression: bool = False  # and whether they are known to be no genotypes
    keys: frozenset[str] = frozenset()  # the `loose_key` of each of their ids and symbols

    def spelled_as(self, names: Iterable[str]) -> "Expectation":
        """With those of a file's names that may stand for the model's features."""
        found = {name for name in names if loose_key(name) in self.keys} if self.keys else set()
        return replace(self, features=self.features | found)


@dataclass(frozen=True)
class ReadOptions:
    """The config's keys for one file; None leaves the matter to detection."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    layer: str | None = None
    orientation: str | None = None
    vcf_field: str | None = None
    missing_calls: str | None = None
    kind: str | None = None
    map: str | None = None
    id_column: str | None = None
    by_position: bool = False
    missing: tuple[str, ...] = ()  # the user's codes,
    missing_is_shared: bool = False  # and whether they are meant for the other files too
    expected: Expectation = Expectation()
    is_one_of_several: bool = False  # files of genotypes


class Roster(Struct):
    """What a features file says of its samples: enough to join tables without reading it again."""

    path: str
    samples: list[str]
    columns: Columns
    has_ids: bool
    plink_style: bool
    categorical: list[str] = []
    columns_path: str | None = None
    rereadable: bool = False
    filtered_out: list[str] = []  # features; no response may be one of them
    oxford: bool = False
    quantitative: list[str] = []


@dataclass(kw_only=True)
class FeatureFile:
    """`sample_columns` is what the file itself says of each sample, or the one at `columns_path`.

    That is `rereadable` if it alone gives the samples and their columns.
    """

    path: Path
    description: str
    samples: list[str]
    sample_columns: Columns = field(default_factory=dict)
    has_ids: bool = True
    plink_style: bool = False
    oxford: bool = False
    categorical: list[str] = field(default_factory=list)
    quantitative: list[str] = field(default_factory=list)
    columns_path: Path | None = None
    rereadable: bool = False
    set_aside: frozenset[str] = frozenset()  # names that stood among the features and are none

    def roster(self) -> Roster:
        return Roster(
            path=str(self.path),
            samples=self.samples,
            columns=self.sample_columns,
            has_ids=self.has_ids,
            plink_style=self.plink_style,
            categorical=self.categorical,
            columns_path=str(self.columns_path or self.path),
            rereadable=self.rereadable,
            oxford=self.oxford,
            quantitative=self.quantitative,
        )


@dataclass(kw_only=True)
class Expression(FeatureFile):
    """`values` is samples × features, dense or sparse, with NaN where one is missing."""

    features: list[str]
    values: "np.ndarray"
    annotation: Columns = field(default_factory=dict)
    header: list[str] = field(default_factory=list)  # of a table, by which its layout is known
    flagged: dict[int, str] = field(default_factory=dict)  # features that the file disowns, and why


@dataclass
class VariantBlock:
    """`counts` is samples × variants: copies of the counted allele, negative where missing.

    A site with several alternative alleles counts them together, as "G,T". If a model is to be
    applied, a further variant follows for each of them.
    """

    counts: "np.ndarray"
    ids: list[str]
    chromosomes: list[str]
    positions: list[int]
    counted: list[str]
    other: list[str]
    quality: list[float] | None = None  # of imputation, as the file declares it, or else NaN

    def only(self, is_kept: list[bool]) -> "VariantBlock":
        counts, *columns = vars(self).values()
        kept: list[Any] = [cells and [*compress(cells, is_kept)] for cells in columns]
        return VariantBlock(counts[:, is_kept], *kept)


Blocks = Callable[[], Iterator[VariantBlock]]


@dataclass(kw_only=True)
class Genotypes(FeatureFile):
    blocks: Blocks
    variant_count: int | None = None


def block_width(samples: int) -> int:
    """Variants to read at a time."""
    return max(16, min(4_000_000 // max(samples, 1), 8192))


def in_blocks(variants: Iterable[tuple["np.ndarray", tuple]], n: int) -> Iterator[VariantBlock]:
    """From each variant's counts, and its other fields in the order of `VariantBlock`."""
    import numpy as np

    rest = iter(variants)
    while batch := list(islice(rest, block_width(n))):
        counts, sites = zip(*batch, strict=True)
        yield VariantBlock(np.array(counts).T, *map(list, zip(*sites, strict=True)))
