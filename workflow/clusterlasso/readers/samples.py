"""Sample tables: delimited, xlsx, or in PLINK's style."""

import re
from pathlib import Path

from clusterlasso.errors import InputError
from clusterlasso.limits import check_shape
from clusterlasso.notes import Notes
from clusterlasso.readers.cells import MISSING, clean, is_number, number
from clusterlasso.readers.grid import read_grid
from clusterlasso.readers.ids import ID_HEADERS
from clusterlasso.readers.names import unique_names
from clusterlasso.readers.plink_tables import read_fam, read_psam, without_missing_codes
from clusterlasso.readers.shapes import ReadOptions, SampleTable


def read_samples(path: Path, options: ReadOptions, notes: Notes) -> SampleTable:
    if path.suffix in (".fam", ".psam"):
        columns = read_fam(path, notes) if path.suffix == ".fam" else read_psam(path, notes)
        return SampleTable(path, f"a PLINK {path.suffix} file", columns, plink_style=True)
    grid = read_grid(path, options, notes)
    header, rows = grid.header, [[clean(cell) for cell in row.cells] for row in grid.rows]
    check_shape(path, len(rows), len(header))
    if _is_data(header, rows):
        header, rows = _implied_header(header, rows, grid.description), [header, *rows]
        notes.say(f"{path} has no header, so its columns are called {', '.join(header)}.")
    if not rows:
        raise InputError(f"{path} has a header but no rows. Export it again.")
    header = [name.upper() if name.upper() in ("FID", "IID") else name for name in header]
    header = [name or f"column{j + 1}" for j, name in enumerate(header)]
    names = unique_names(header)
    for name, given in zip(names, header, strict=True):
        if name != given:
            notes.warn(f"{path} has more than one column {given!r}; a later one is now {name!r}.")
    columns = {
        name: tidy_column([row[j] for row in rows], grid.decimal, ids=j == 0 and len(names) > 1)
        for j, name in enumerate(names)
    }
    if "IID" in names[:2]:
        description = f"{grid.description}, in PLINK's style"
        return SampleTable(path, description, without_missing_codes(columns), plink_style=True)
    return SampleTable(path, grid.description, columns)


def tidy_column(cells: list[str], decimal: str = ".", ids: bool = False) -> list[str]:
    """Missing cells become empty. Numbers get a decimal point, and are otherwise left alone."""
    if ids and not any(number(cell, decimal) and not cell.isdigit() for cell in cells):
        return cells
    values = [number(cell, decimal) for cell in cells]
    numeric = sum(v is not None and v == v for v in values) > sum(v is None for v in values)
    tidy = []
    for cell, value in zip(cells, values, strict=True):
        if cell.casefold() in MISSING or (numeric and value != value):
            tidy.append("")
        elif numeric and value is not None and (decimal == "," or not _is_plain(cell)):
            tidy.append(cell if cell.isdigit() else repr(value))
        else:
            tidy.append(cell)
    return tidy


def _is_plain(cell: str) -> bool:
    return re.fullmatch(r"[-+.\deE]+", cell, re.ASCII) is not None


def _is_data(header: list[str], rows: list[list[str]]) -> bool:
    """Whether the first row has a number or NA above every column of numbers."""
    if header[0] == "" or header[0].upper() in ("FID", "IID") or not rows:
        return False
    columns = range(1, len(header)) if len(header) > 1 else [0]
    sample = rows[:50]
    numeric = [j for j in columns if 2 * sum(is_number(row[j]) for row in sample) > len(sample)]
    if not numeric or not all(number(header[j].replace(",", ".")) is not None for j in numeric):
        return False
    # A column may be named by a number, such as a year; the name of the id column then tells.
    if header[0].casefold() in ID_HEADERS:
        return False
    return bool(re.search(r"\d", header[0])) or not all(re.search(r"\d", row[0]) for row in sample)


def _implied_header(first: list[str], rows: list[list[str]], description: str) -> list[str]:
    """PLINK's phenotype files have two ids and then the values."""
    seconds = [row[1] for row in rows] if len(first) > 2 else []
    is_id = seconds and not any("." in cell and is_number(cell) for cell in seconds)
    in_families = len({row[0] for row in rows}) < len(rows)
    if (
        is_id
        and (in_families or len(set(seconds)) > 2)
        and ("spaces" in description or "tabs" in description)
    ):
        return ["FID", "IID", *(f"PHENO{k + 1}" for k in range(len(first) - 2))]
    return [f"column{j + 1}" for j in range(len(first))]
