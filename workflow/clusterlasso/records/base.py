"""What all stored records share."""

from typing import Any, ClassVar

import numpy as np
from msgspec import Struct, field


def empty() -> Any:
    """The default of an array that a record may lack."""
    return field(default_factory=lambda: np.empty(0))


class Record(Struct, kw_only=True):
    KIND: ClassVar[str]
    NESTS_ARRAYS: ClassVar[bool] = False  # see `storage.records`
    PART: ClassVar[tuple[str, type[Struct]] | None] = None  # the same
    facts: list[str] = []
    warnings: list[str] = []
    audit: list[tuple[str, str, str]] = []  # see `Notes`
