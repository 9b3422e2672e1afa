"""Tables as text."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import Struct, structs

from clusterlasso.storage.atomic import write_text

_FORMULAS = ("=", "+", "-", "@")
GUARDED = r"^'(?=\s*[=+@-])"  # the apostrophe that `cell` puts before those


def write_table(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    cells = [[cell(name), *_cells(values)] for name, values in columns.items()]
    if len(cells) > 1 and not any('"' in "".join(column) for column in cells):
        return write_text(path, "\n".join(map("\t".join, zip(*cells, strict=True))) + "\n")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*cells, strict=True))
    return write_text(path, text.getvalue())


def _cells(values: Any) -> Iterable[str]:
    """As `cell` of each, but quick for a million."""
    kind = values.dtype.kind if hasattr(values, "dtype") else "O"
    listed = (
        (values + 0.0 if kind == "f" else values).tolist()
        if hasattr(values, "tolist")
        else list(values)
    )
    if kind == "f":
        return ("%.12g\n" * len(listed) % tuple(listed)).replace("nan", "NA").split()
    if kind in "iub":
        return map(str, listed)
    if set(map(type, listed)) == {str}:
        joined = " ".join(["", *listed])
        if joined.isprintable() and not any(f" {sign}" in joined for sign in _FORMULAS):
            return listed
    return map(cell, listed)


def plain_cells(values: Any) -> Iterable[str]:
    """For a format that other programs read, where text must stay as it is."""
    is_numeric = hasattr(values, "dtype") and values.dtype.kind in "fiu"
    return _cells(values) if is_numeric else (" ".join(text.split()) for text in values)


def write_records(path: Path, records: Sequence[Struct], kind: type[Struct] | None = None) -> None:
    """One row for each record. `kind` is needed where there may be none."""
    fields = structs.fields(kind or records[0])
    write_table(path, {f.encode_name: [getattr(r, f.name) for r in records] for f in fields})


def write_rows(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """Without a header or quotation marks, as GMT and BED are."""
    write_text(path, "".join("\t".join(map(cell, row)) + "\n" for row in rows))


def write_bed(path: Path, regions: Iterable[tuple[Any, ...]]) -> None:
    """Each has a chromosome, its first and last base, and any more. BED counts starts from 0."""
    rows = sorted((chromosome, start - 1, *rest) for chromosome, start, *rest in regions)
    write_rows(path, ([str(value).replace(" ", "_") for value in row] for row in rows))


def cell(value: Any) -> str:
    """A value as table text. Text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(value, str):
        if not value.isprintable():
            value = " ".join(value.replace("\t", " ").splitlines())
        return f"'{value}" if value.lstrip().startswith(_FORMULAS) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "NA"
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)
