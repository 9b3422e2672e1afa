"""Tables as text."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import Struct, structs

from clusterlasso.storage.atomic import write_text


def write_table(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    cells = (map(cell, getattr(c, "tolist", lambda c=c: c)()) for c in columns.values())
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(zip(*cells, strict=True))
    write_text(path, text.getvalue())


def write_records(path: Path, records: Sequence[Struct]) -> None:
    """One row for each record, of which there is at least one."""
    fields = structs.fields(records[0])
    write_table(path, {f.encode_name: [getattr(r, f.name) for r in records] for f in fields})


def write_rows(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """Without a header or quotation marks, as GMT and BED are."""
    write_text(path, "".join("\t".join(map(cell, row)) + "\n" for row in rows))


def cell(value: Any) -> str:
    """A value as table text. Text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(value, str):
        if not value.isprintable():
            value = " ".join(value.replace("\t", " ").splitlines())
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "NA"
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)
