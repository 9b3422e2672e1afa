"""A GEO series matrix, with each sample's characteristics as columns."""

from collections.abc import Iterator
from pathlib import Path

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.cells import clean
from clusterlasso.readers.grid import find_grid, split
from clusterlasso.readers.numbers import read_numbers
from clusterlasso.readers.samples import tidy_column
from clusterlasso.readers.shapes import Columns, Expression, ReadOptions
from clusterlasso.readers.text import read_lines

_PLAIN = {"title": "title", "geo_accession": "geo_accession", "source_name_ch1": "source_name"}


def read_geo(path: Path, options: ReadOptions, notes: Notes) -> Expression:
    lines = read_lines(path, notes, options.encoding)
    described = []
    for number, line in lines:
        if line.lstrip('"').startswith("!series_matrix_table_begin"):
            break
        if line.lstrip('"').startswith("!Sample_"):
            described.append(next(split(path, iter([(number, line)]), "\t")).cells)
    table = split(path, _table_lines(path, lines), "\t")
    grid = find_grid(path, "a GEO series matrix", table, options, notes)
    numbers, samples = read_numbers(grid, {0}), grid.header[1:]
    numbers.require_numbers(list(range(len(numbers.lines))), list(range(1, len(grid.header))))
    return Expression(
        path=path,
        description=f"{grid.description}, features in rows",
        samples=samples,
        sample_columns=_sample_columns(path, described, samples),
        features=numbers.column(0),
        values=numbers.values[:, 1:].T,
    )


def _table_lines(path: Path, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    count = 0
    for count, (number, line) in enumerate(lines):
        if line.lstrip('"').startswith("!series_matrix_table_end"):
            if count > 1:
                return
            raise InputError(
                f"{path} describes samples but holds no values, as is usual for sequencing "
                "studies. Use the series' supplementary count file as 'features'."
            )
        yield number, line
    raise InputError(f"{path} is truncated: !series_matrix_table_end is absent. Download it again.")


def _sample_columns(path: Path, described: list[list[str]], samples: list[str]) -> Columns:
    """Characteristics are gathered by their key: one line may hold different keys."""
    columns: Columns = {}
    for label, *cells in described:
        label = label.removeprefix("!Sample_")
        for i, cell in enumerate(map(clean, cells[: len(samples)])):
            if label in _PLAIN:
                key, value = _PLAIN[label], cell
            elif label.startswith("characteristics") and cell:
                key, colon, value = map(str.strip, cell.partition(":"))
                if not colon:
                    key, value = label, cell
                elif not label.endswith("_ch1"):
                    key += f" ({label.rsplit('_', 1)[-1]})"
            else:
                continue
            column = columns.setdefault(key, [""] * len(samples))
            column[i] = f"{column[i]}; {value}" if column[i] else value
    listed = columns.pop("geo_accession", samples)
    if sorted(listed) != sorted(samples):
        raise InputError(
            f"{path}: !Sample_geo_accession and the table's header name different samples. "
            "Download the file again."
        )
    place = {name: i for i, name in enumerate(listed)}
    return {key: tidy_column([cells[place[s]] for s in samples]) for key, cells in columns.items()}
