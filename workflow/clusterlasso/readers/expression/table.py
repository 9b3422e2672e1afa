"""An expression matrix in delimited text or a workbook, plain or in some tool's layout."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from clusterlasso.errors import counted, examples
from clusterlasso.notes import Notes
from clusterlasso.readers.expression.axes import FEATURES_IN_ROWS, find_axes
from clusterlasso.readers.layouts import Layout, layouts_of, matching
from clusterlasso.readers.samples.ids import (
    ID_HEADERS,
    ROW_INDEX,
    is_distinct,
    is_row_index,
    is_row_numbers,
    known_ids,
)
from clusterlasso.readers.shapes import Columns, Expectation, Expression, ReadOptions
from clusterlasso.readers.text.cells import tidy_column
from clusterlasso.readers.text.grid import Grid, read_grid
from clusterlasso.readers.text.names import unique_names
from clusterlasso.readers.text.numbers import NumberGrid, read_numbers

_FEWEST_COUNTED = 6  # rows. Fewer values may be 1, 2, 3, ... by chance
_COUNTER = re.compile(r"(?i)#|(row[ _.]?)?(idx|index|no\.?|nr\.?|num(ber)?|order)|row|n")


@dataclass
class _Table:
    """A grid of numbers, and what is known of its rows and columns. Columns are by their places.

    Attributes:
        header: with the samples called as the sample tables call them.
        id_column: the one that gives `row_names`, if there is one.
        other_figures: those of a tool's columns that are neither measurements nor annotation.
    """

    numbers: NumberGrid
    header: list[str]
    expected: Expectation
    samples: set[str]  # as the sample tables know them
    has_features_in_rows: bool
    id_column: set[int]
    row_names: list[str]
    other_figures: set[int]


def read_table(path: Path, options: ReadOptions, notes: Notes) -> Expression:
    grid = read_grid(path, options, notes)
    original_header, layouts = list(grid.header), layouts_of(grid.header)
    tool = next((layout for layout in layouts if layout.ids or layout.values), Layout(""))
    if tool.name and options.orientation is None:
        grid.description += f", from {tool.name}"
        options = replace(options, orientation=FEATURES_IN_ROWS)
    described = {j for layout in layouts for j in matching(layout.annotation, grid.header)}
    table = _oriented(grid, tool, described, options, notes)
    if table.has_features_in_rows:
        aside, text_rows = _beside_samples(table, described, options.by_position)
    else:
        aside, text_rows = _beside_features(table, notes)
    rows = [i for i in range(len(table.row_names)) if i not in text_rows]
    columns = sorted({*range(len(table.header))} - aside - table.other_figures)
    table.numbers.require_numbers(rows, columns)
    left_out = [table.header[j] for j in sorted(table.other_figures - aside)]
    notes.leave_out("column", left_out, f"other figures of {tool.name}")
    file = _expression(
        table, rows, columns, sorted(aside - table.id_column), sorted(text_rows), notes
    )
    file.header = original_header
    for j in matching(tool.flags, table.header) if table.has_features_in_rows else ():
        marked = matching(r"\+|true", np.array(table.numbers.column(j), object)[rows])
        file.flagged |= dict.fromkeys(marked, f"marked {table.header[j]!r} by {tool.name}")
    return file


def _oriented(
    grid: Grid, tool: Layout, described: set[int], options: ReadOptions, notes: Notes
) -> _Table:
    header, expected = grid.header, options.expected
    id_columns = [found[0] for pattern in tool.ids if (found := matching(pattern, header))]
    verbatim = {0, 1, *_named(header, expected), *id_columns, *_indices(header)}
    numbers = read_numbers(grid, verbatim)
    names = [*header, *numbers.column(0), *numbers.column(len(header) > 1)]
    samples = known_ids(expected.tables, names)
    expected = expected.spelled_as({*names} - samples)
    others = set[int]()
    if tool.values:
        others = _name_samples(header, tool, described | {*numbers.text_columns()}, samples)
    orientation, id_column = find_axes(numbers, samples, replace(options, expected=expected), notes)
    flipped = orientation == FEATURES_IN_ROWS
    grid.description += f", {orientation.replace('_', ' ')}"
    row_names = [str(i + 1) for i in range(len(numbers.lines))]
    if not (flipped and id_columns):
        id_columns = [] if id_column is None else [id_column]
    if id_columns:
        choices = zip(*map(numbers.column, id_columns), strict=True)
        row_names = [next(filter(None, ids_of_row), "") for ids_of_row in choices]
    if flipped and row_names and is_row_numbers(row_names) and not expected.features:
        notes.warn(
            f"{grid.path} has no names for its features, so they are called {row_names[0]}, "
            f"{int(row_names[0]) + 1} and so on, by their rows. If it has lost its column of "
            "genes, export it again."
        )
    return _Table(numbers, header, expected, samples, flipped, {*id_columns[:1]}, row_names, others)


def _no_data(table: _Table) -> set[int]:
    """The columns of ids, of text and of row numbers. A model may have used the last as a
    feature."""
    numbers, header = table.numbers, table.header
    counting = {j for j in _indices(header) if is_row_index(header[j], numbers.column(j))}
    if len(numbers.values) >= _FEWEST_COUNTED:
        for j in np.flatnonzero(np.ptp(numbers.values, axis=0) == len(numbers.values) - 1).tolist():
            values = numbers.values[:, j]
            values = np.sort(values) if _COUNTER.fullmatch(header[j]) else values
            counting |= {j} if values[0] in (0, 1) and (np.diff(values) == 1).all() else set()
    used = table.expected.features
    counting = {j for j in counting if used.isdisjoint([header[j], f"unnamed_{j + 1}"])}
    return table.id_column | {*numbers.text_columns()} | counting


def _beside_samples(
    table: _Table, described: set[int], by_position: bool
) -> tuple[set[int], set[int]]:
    """With the samples in columns: the columns and the rows that describe the data."""
    numbers, names = table.numbers, table.row_names
    of_samples = {j for j, name in enumerate(table.header) if name in table.samples}
    aside = (_no_data(table) | described) - (of_samples - table.id_column)
    text_rows = _text_rows(numbers, aside | table.other_figures, names)
    text_rows |= {i for i, name in enumerate(names) if name in table.expected.variables}
    if table.samples and not by_position:  # text in a column that is no sample does no harm
        aside |= {j for j, cells in numbers.text.items() if cells.keys() - text_rows} - of_samples
    return aside, text_rows


def _beside_features(table: _Table, notes: Notes) -> tuple[set[int], set[int]]:
    """With the samples in rows: the same."""
    aside, named = _no_data(table), _named(table.header, table.expected)
    _warn_of_mixed(table.numbers, aside - table.id_column - named, notes)
    text_rows = _text_rows(table.numbers, aside | named, table.row_names)
    return aside | named, {i for i in text_rows if table.row_names[i] not in table.samples}


def _expression(
    table: _Table,
    rows: list[int],
    columns: list[int],
    text_columns: list[int],
    text_rows: list[int],
    notes: Notes,
) -> Expression:
    """The data are these `rows` and `columns`, and the others are their annotation."""
    numbers, header, row_names, grid = (
        table.numbers,
        table.header,
        table.row_names,
        table.numbers.grid,
    )
    of_rows = _annotation(
        [header[j] or f"column{j + 1}" for j in text_columns],
        [[cells[i] for i in rows] for cells in map(numbers.column, text_columns)],
    )
    of_columns = _annotation(
        [row_names[i] or f"line{numbers.lines[i]}" for i in text_rows],
        [[numbers.cell(i, j) for j in columns] for i in text_rows],
    )
    for kind, annotation in (("column", of_rows), ("row", of_columns)):
        if annotation:
            count = counted(len(annotation), kind)
            notes.say(
                f"{grid.path}: {count} kept as annotation, not as data: {examples(annotation)}."
            )
    values, flipped = numbers.values[np.ix_(rows, columns)], table.has_features_in_rows
    axes = [([row_names[i] for i in rows], of_rows), ([header[j] for j in columns], of_columns)]
    (samples, of_samples), (features, of_features) = axes[::-1] if flipped else axes
    return Expression(
        path=grid.path,
        description=grid.description,
        samples=samples,
        features=features,
        values=values.T if flipped else values,
        sample_columns={
            name: tidy_column(cells, grid.decimal) for name, cells in of_samples.items()
        },
        annotation=of_features,
        has_ids=flipped or bool(table.id_column),
    )


def _indices(header: list[str]) -> list[int]:
    """The first columns, if they are called as R and pandas call their row numbers."""
    return list(takewhile(lambda j: ROW_INDEX.fullmatch(header[j]), range(len(header) - 1)))


def _annotation(names: list[str], columns: list[list[str]]) -> Columns:
    return dict(zip(unique_names(names), columns, strict=True))


def _named(header: list[str], expected: Expectation) -> set[int]:
    """The columns whose names say that they are no features."""
    return {
        j
        for j, name in enumerate(header)
        if name in expected.variables or (name and name.casefold() in ID_HEADERS)
    }


def _text_rows(numbers: NumberGrid, aside: set[int], row_names: list[str]) -> set[int]:
    """Rows without a number in the data's columns, that have text there or have no name."""
    columns = [j for j in range(numbers.values.shape[1]) if j not in aside]
    suspects = {i for j in columns for i in numbers.text.get(j, ())}
    suspects |= {i for i, name in enumerate(row_names) if not name}
    return {i for i in suspects if np.isnan(numbers.values[i, columns]).all()}


def _warn_of_mixed(numbers: NumberGrid, columns: set[int], notes: Notes) -> None:
    mixed = [
        j
        for j in sorted(columns & set(numbers.text))
        if np.isnan(numbers.values[:, j]).mean() < 0.8
    ]
    if mixed:
        notes.warn(
            f"{numbers.grid.path}: the columns {examples(numbers.grid.header[j] for j in mixed)} "
            "hold numbers but more text, so they are not features. If they should be, replace the "
            "text by numbers or NA."
        )


def _name_samples(header: list[str], tool: Layout, aside: set[int], known: set[str]) -> set[int]:
    """Renames the columns of measurements as the sample tables do, and gives the other columns."""
    forms = []
    for pattern in tool.values:
        found = {j: re.fullmatch(pattern, name) for j, name in enumerate(header) if j not in aside}
        forms += [{j: match[group] for j, match in found.items() if match} for group in (1, 0)]
    forms.append({j: name for j, name in enumerate(header) if name in known})
    forms = [form for form in forms if form and is_distinct([*form.values()])]
    if not forms:
        return set()
    best = max(forms, key=lambda form: len(known.intersection(form.values())))
    for j, name in best.items():
        header[j] = name
    return set(range(len(header))) - best.keys()
