"""What every reader gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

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
    id_column: str | None = None  # where the config names one

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), []))


@dataclass(frozen=True)
class Expectation:
    """What helps to tell a table's samples from its features."""

    table: SampleTable | None = None
    variables: tuple[str, ...] = ()  # columns that are to be found in the features file itself
    features: frozenset[str] = frozenset()  # those of a model that is to be applied


@dataclass(frozen=True)
class ReadOptions:
    """The config's keys for one file; None leaves the matter to detection."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    layer: str | None = None
    orientation: str | None = None
    vcf_field: str | None = None
    by_position: bool = False
    expected: Expectation = Expectation()


class Roster(Struct):
    """What a features file says of its samples: enough to join tables without reading it again."""

    path: str
    samples: list[str]
    columns: Columns
    has_ids: bool
    plink_style: bool
    filtered_out: list[str] = []  # features; no response may be one of them


@dataclass(kw_only=True)
class FeatureFile:
    """`sample_columns` is what the file itself says of each sample."""

    path: Path
    description: str
    samples: list[str]
    sample_columns: Columns = field(default_factory=dict)
    has_ids: bool = True
    plink_style: bool = False

    def roster(self) -> Roster:
        own = self.samples, self.sample_columns, self.has_ids, self.plink_style
        return Roster(str(self.path), *own)


@dataclass(kw_only=True)
class Expression(FeatureFile):
    """`values` is samples × features, dense or sparse, with NaN where one is missing."""

    features: list[str]
    values: "np.ndarray"
    annotation: Columns = field(default_factory=dict)


@dataclass
class VariantBlock:
    """`counts` is samples × variants: copies of the counted allele, negative where missing."""

    counts: "np.ndarray"
    ids: list[str]
    chromosomes: list[str]
    positions: list[int]
    counted: list[str]
    other: list[str]


@dataclass(kw_only=True)
class Genotypes(FeatureFile):
    blocks: Callable[[], Iterator[VariantBlock]]
    variant_count: int | None = None


def block_width(samples: int) -> int:
    """Variants to read at a time."""
    return max(16, min(4_000_000 // max(samples, 1), 8192))
