"""Writing files whole or not at all."""

import csv
import glob
import io
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Gives a temporary path, which becomes `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):  # of a killed run
        leftover.unlink(missing_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomically(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_table(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    cells = (map(cell, getattr(c, "tolist", lambda c=c: c)()) for c in columns.values())
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(zip(*cells, strict=True))
    write_text(path, text.getvalue())


def write_records(path: Path, records: list[dict[str, Any]], names: Iterable[str] = ()) -> None:
    """One row for each record. `names` gives the first columns, also when there is no record."""
    names = dict.fromkeys([*names, *(name for record in records for name in record)])
    write_table(path, {name: [record.get(name) for record in records] for name in names})


def cell(value: Any) -> str:
    """A value as table text. Text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(value, str):
        if not value.isprintable():
            value = " ".join(value.replace("\t", " ").splitlines())
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "NA"
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)
