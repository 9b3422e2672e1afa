"""Which axis of a table holds the samples, and which column names its rows."""

import numpy as np

from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.matching.causes import likely_cause
from clusterlasso.notes import Notes
from clusterlasso.readers.layouts import layouts_of, matching
from clusterlasso.readers.samples.ids import (
    ID_HEADERS,
    is_distinct,
    is_row_index,
    is_row_numbers,
    no_overlap,
)
from clusterlasso.readers.shapes import ReadOptions
from clusterlasso.readers.text.cells import is_number, number
from clusterlasso.readers.text.numbers import NumberGrid

SAMPLES_IN_ROWS, FEATURES_IN_ROWS = "samples_in_rows", "features_in_rows"
_MOST_SUBSET = 10  # times as many rows as a table has may have been numbered


def find_axes(
    numbers: NumberGrid, known: set[str], options: ReadOptions, notes: Notes
) -> tuple[str, int | None]:
    """The orientation, and the column of row names if there is one. `known` are sample ids."""
    path, header, expected = numbers.grid.path, numbers.grid.header, options.expected
    column = _id_column(numbers, numbers.text_columns(), known | expected.features, options)
    row_names = [] if column is None else numbers.column(column)
    if known.isdisjoint(header + row_names) and expected.features.isdisjoint(header):
        _require_header(numbers, notes)
    orientation = options.orientation or _orientation(numbers, row_names, known, options)
    if orientation == FEATURES_IN_ROWS:
        if column is None and known and not options.by_position and header[0] not in known:
            column = 0  # numbered genes, some of them repeated
    elif column is not None and header[column] in known and is_number(header[-1]):
        raise InputError(
            f"{path} has no header: its first row is the sample {header[column]!r}. Add a row "
            "with the features' names."
        )
    return orientation, column


def _require_header(numbers: NumberGrid, notes: Notes) -> None:
    """Names that are numbers, such as wavelengths, stand in order or under a name for the ids."""
    path, header, text = numbers.grid.path, numbers.grid.header, numbers.text_columns()
    cells = [name for j, name in enumerate(header) if j not in text]
    if len(cells) < 3 or header[0].casefold() in ID_HEADERS or not all(map(is_number, cells)):
        return
    values = [float(number(cell) or number(cell, ",") or 0) for cell in cells]
    if is_distinct(cells) and values in (sorted(values), sorted(values, reverse=True)):
        return
    if is_distinct(cells) and all(map(str.isdigit, cells)):
        notes.warn(
            f"{path}: its first row, {examples(header)}, is taken as the header. If it is data, "
            "add a row of names above it."
        )
        return
    raise InputError(
        f"{path} has no header: its first row, {examples(header)}, is data. Add a row of names."
    )


def _id_column(
    numbers: NumberGrid, text_columns: list[int], known: set[str], options: ReadOptions
) -> int | None:
    """The column that names the rows, if one does."""
    header = numbers.grid.header

    def matches(j: int) -> bool:
        cells = numbers.column(j)
        return 2 * len(known.intersection(cells)) > min(len(cells), len(known) or np.inf)

    named = [j for j in numbers.verbatim if header[j].casefold() in ID_HEADERS]
    candidates = sorted({*text_columns, *named})
    first = numbers.column(0)
    whole = all(cell.isdigit() for cell in first) and len(set(first)) == len(first)
    if not options.by_position:
        is_sample = known.issuperset(header[:2])
        if 0 not in candidates and ((whole and not is_sample) or matches(0)):
            candidates.insert(0, 0)
        numbered = len(header) > 1 and _numbers_rows(numbers, 0) and header[1] not in known
        if numbered and 1 not in candidates and is_distinct(numbers.column(1)) and matches(1):
            candidates.insert(1, 1)  # ids that are numbers, behind R's row numbers
    if len(candidates) > 1 and _numbers_rows(numbers, candidates[0]):
        following = numbers.column(candidates[1])
        if len(set(following)) > 0.5 * len(following):
            candidates.append(candidates.pop(0))
    overlaps = [len(known.intersection(numbers.column(j))) for j in candidates]
    useful = [
        j for j, count in zip(candidates, overlaps, strict=True) if 2 * count >= max(overlaps)
    ]
    return useful[0] if useful else None


def _numbers_rows(numbers: NumberGrid, column: int) -> bool:
    """Larger numbers than a subset of rows would have are ids, such as Entrez's."""
    cells = numbers.column(column)
    if not is_row_index(numbers.grid.header[column], cells):
        return is_row_numbers(cells)
    return is_row_numbers(cells) or max(map(float, cells)) <= _MOST_SUBSET * len(cells)


def _orientation(
    numbers: NumberGrid, row_names: list[str], known: set[str], options: ReadOptions
) -> str:
    path, header, expected = numbers.grid.path, numbers.grid.header, options.expected
    remedy = f"Set the dataset's 'orientation' to {SAMPLES_IN_ROWS} or {FEATURES_IN_ROWS}."
    across, down = (len(expected.features.intersection(names)) for names in (header, row_names))
    if across != down:
        return SAMPLES_IN_ROWS if across > down else FEATURES_IN_ROWS
    if not expected.tables:
        if expected.features and not across:
            wanted = sorted(expected.features)
            cause = likely_cause(wanted, max(header[1:], row_names, key=len))
            raise InputError(
                f"{path} has none of the model's features, such as {examples(wanted, 3)}. Use the "
                f"ids of the training data. {cause}".strip()
            )
        if any(name in header for name in expected.variables):
            return SAMPLES_IN_ROWS
        if any(name in row_names for name in expected.variables):
            return FEATURES_IN_ROWS
        if not expected.variables:
            raise InputError(
                f"{path}: nothing tells its samples from its features. Give a sample table or a "
                f"response too. Or: {remedy}"
            )
        raise InputError(
            f"{path} has no column or row {expected.variables[0]!r}. Name the table that holds it "
            f"under 'samples'. {suggestion(expected.variables[0], header + row_names)}"
        )
    if options.by_position:
        count = len(expected.tables[0])
        layouts, texts = layouts_of(header), numbers.text_columns()
        totals = {i for layout in layouts for i in matching(layout.no_samples, row_names)}
        others = {j for layout in layouts for j in matching(layout.no_samples, header)}
        others |= {j for layout in layouts for j in matching(layout.annotation, header)}
        down = len(numbers.lines) - len(totals) == count
        across = len(header) - len(others.union(texts)) == count
        if down and across:
            raise InputError(f"{path} is square, so either axis could be the samples. {remedy}")
        return FEATURES_IN_ROWS if across else SAMPLES_IN_ROWS
    in_rows, in_header = len(known.intersection(row_names)), len(known.intersection(header[1:]))
    if not in_rows and not in_header:
        raise no_overlap(path, {"rows": row_names, "header": header[1:]}, expected.tables[0])
    if min(in_rows, in_header) > 0.5 * max(in_rows, in_header):
        raise InputError(
            f"{path}: {in_rows:,} row names and {in_header:,} column names match the sample ids, "
            f"so either axis could be the samples. {remedy}"
        )
    return SAMPLES_IN_ROWS if in_rows > in_header else FEATURES_IN_ROWS
