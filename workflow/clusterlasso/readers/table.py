"""An expression matrix in a CSV, TSV, xlsx or featureCounts file."""

from pathlib import Path

import numpy as np

from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.notes import Notes
from clusterlasso.readers.cells import is_number
from clusterlasso.readers.grid import read_grid
from clusterlasso.readers.ids import ID_HEADERS, is_row_numbers, joinable_ids, no_overlap
from clusterlasso.readers.names import unique_names
from clusterlasso.readers.numbers import NumberGrid, read_numbers
from clusterlasso.readers.samples import tidy_column
from clusterlasso.readers.shapes import Columns, Expectation, Expression, ReadOptions

SAMPLES_IN_ROWS, FEATURES_IN_ROWS = "samples_in_rows", "features_in_rows"
FEATURECOUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
# Beside samples, these columns hold numbers that are not measurements.
_NUMERIC_ANNOTATION = {"chr", "chrom", "chromosome", "start", "end", "strand", "length", "pos"}
_NUMERIC_ANNOTATION |= {"position", "entrez", "entrezid", "entrez_id", "entrez_gene_id", "gene_id"}


def read_table(path: Path, options: ReadOptions, expected: Expectation, notes: Notes) -> Expression:
    grid = read_grid(path, options, notes)
    header = grid.header
    known = joinable_ids(expected.table) if expected.table else set()
    verbatim = {j for j, name in enumerate(header) if _names_column(name, expected)}
    numbers = read_numbers(grid, {0, 1} | verbatim)
    orientation = options.orientation
    if header[:6] == FEATURECOUNTS:
        grid.description, orientation = "featureCounts output", FEATURES_IN_ROWS
        grid.header = header = header[:6] + _bam_names(header[6:], known)
    text_columns = numbers.text_columns()
    id_column = _id_column(numbers, text_columns, known | expected.features, options)
    row_names = [] if id_column is None else numbers.column(id_column)
    orientation = orientation or _orientation(numbers, row_names, known, options, expected)
    flipped = orientation == FEATURES_IN_ROWS
    if (
        flipped
        and id_column is None
        and known
        and not options.by_position
        and header[0] not in known
    ):
        id_column, row_names = 0, numbers.column(0)  # numbered genes, some of them repeated
    if (
        not flipped
        and id_column is not None
        and header[id_column] in known
        and is_number(header[-1])
    ):
        raise InputError(
            f"{path} has no header: its first row is the sample {header[id_column]!r}. Add a row "
            "with the features' names."
        )

    # Columns and rows that describe the data instead of being data.
    aside = {*text_columns} | ({id_column} if id_column is not None else set())
    if header[0] == "" and is_row_numbers(numbers.column(0)):
        aside.add(0)
    if flipped:
        aside |= {j for j, name in enumerate(header) if name.casefold() in _NUMERIC_ANNOTATION}
        aside |= set(numbers.text) if known and not options.by_position else set()
        aside -= {j for j, name in enumerate(header) if name in known and j != id_column}
    else:
        aside |= verbatim
    columns = [j for j in range(len(header)) if j not in aside]
    text_rows = _text_rows(numbers, columns)
    if flipped:
        text_rows |= {i for i, name in enumerate(row_names) if name in expected.variables}
    else:
        text_rows -= {i for i, name in enumerate(row_names) if name in known}
    nameless = {i for i, name in enumerate(row_names) if not name}
    text_rows |= {i for i in nameless if np.isnan(numbers.values[i, columns]).all()}
    rows = [i for i in range(len(numbers.lines)) if i not in text_rows]
    if not columns or not rows:
        raise InputError(
            f"{path}, read as {grid.description}, holds no numbers. Its header is "
            f"{examples(header)}. Check that 'features' names the matrix."
        )
    numbers.require_numbers(rows, columns)

    row_names = row_names or [str(i + 1) for i in range(len(numbers.lines))]
    of_rows = _named(
        [header[j] or f"column{j + 1}" for j in sorted(aside - {id_column})],
        [[cells[i] for i in rows] for cells in map(numbers.column, sorted(aside - {id_column}))],
    )
    of_columns = _named(
        [row_names[i] or f"line{numbers.lines[i]}" for i in sorted(text_rows)],
        [[numbers.cell(i, j) for j in columns] for i in sorted(text_rows)],
    )
    for kind, described in (("column", of_rows), ("row", of_columns)):
        if described:
            count = counted(len(described), kind)
            notes.say(f"{path}: {count} kept as annotation, not as data: {examples(described)}.")
    mixed = [j for j in aside & set(numbers.text) if np.isnan(numbers.values[rows, j]).mean() < 0.8]
    if not flipped and (names := [header[j] for j in sorted(set(mixed) - verbatim - {id_column})]):
        notes.warn(
            f"{path}: the columns {examples(names)} hold numbers but more text, so they are not "
            "features. If they should be, replace the text by numbers or NA."
        )
    values = numbers.values[np.ix_(rows, columns)]
    by_row, by_column = [row_names[i] for i in rows], [header[j] for j in columns]
    return Expression(
        path=path,
        description=f"{grid.description}, {orientation.replace('_', ' ')}",
        samples=by_column if flipped else by_row,
        features=by_row if flipped else by_column,
        values=values.T if flipped else values,
        sample_columns={
            name: tidy_column(cells, grid.decimal)
            for name, cells in (of_columns if flipped else of_rows).items()
        },
        annotation=of_rows if flipped else of_columns,
        has_ids=flipped or id_column is not None,
    )


def _named(names: list[str], columns: list[list[str]]) -> Columns:
    return dict(zip(unique_names(names), columns, strict=True))


def _names_column(name: str, expected: Expectation) -> bool:
    return name in expected.variables or (name != "" and name.casefold() in ID_HEADERS)


def _bam_names(paths: list[str], known: set[str]) -> list[str]:
    """featureCounts names samples by their files. Use the form that the sample table uses."""
    files = [path.replace("\\", "/").rsplit("/", 1)[-1] for path in paths]
    forms = [
        paths,
        files,
        [name.removesuffix(".bam").removesuffix(".sam") for name in files],
        [name.split(".")[0] for name in files],
        [name.split("Aligned")[0].rstrip("._") for name in files],
        [Path(path).parent.name for path in paths],
    ]
    distinct = [form for form in forms if len(set(form)) == len(form)] or [paths]
    return max(distinct, key=lambda form: len(known.intersection(form)))


def _id_column(
    numbers: NumberGrid, text_columns: list[int], known: set[str], options: ReadOptions
) -> int | None:
    """The column that names the rows, if one does."""
    header = numbers.grid.header
    named = [j for j in numbers.verbatim if header[j].casefold() in ID_HEADERS]
    candidates = sorted({*text_columns, *named})
    first = numbers.column(0)
    whole = all(cell.isdigit() for cell in first) and len(set(first)) == len(first)
    matches = 2 * len(known.intersection(first)) > min(len(first), len(known) or np.inf)
    if 0 not in candidates and not options.by_position and (whole or matches):
        candidates.insert(0, 0)
    if len(candidates) > 1 and is_row_numbers(numbers.column(candidates[0])):
        following = numbers.column(candidates[1])
        if len(set(following)) > 0.5 * len(following):
            candidates.append(candidates.pop(0))
    overlaps = [len(known.intersection(numbers.column(j))) for j in candidates]
    useful = [
        j for j, count in zip(candidates, overlaps, strict=True) if 2 * count >= max(overlaps)
    ]
    return useful[0] if useful else None


def _orientation(
    numbers: NumberGrid,
    row_names: list[str],
    known: set[str],
    options: ReadOptions,
    expected: Expectation,
) -> str:
    path, header = numbers.grid.path, numbers.grid.header
    remedy = f"Set the dataset's 'orientation' to {SAMPLES_IN_ROWS} or {FEATURES_IN_ROWS}."
    across, down = (len(expected.features.intersection(names)) for names in (header, row_names))
    if across != down:
        return SAMPLES_IN_ROWS if across > down else FEATURES_IN_ROWS
    if expected.table is None:
        if expected.features and not across:
            raise InputError(
                f"{path} has none of the model's features, such as "
                f"{examples(sorted(expected.features), 3)}. Use the ids of the training data."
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
        count = len(expected.table)
        down = len(numbers.lines) == count
        across = len(header) - len(numbers.text_columns()) == count
        if down and across:
            raise InputError(f"{path} is square, so either axis could be the samples. {remedy}")
        return FEATURES_IN_ROWS if across else SAMPLES_IN_ROWS
    in_rows, in_header = len(known.intersection(row_names)), len(known.intersection(header[1:]))
    if not in_rows and not in_header:
        raise no_overlap(path, {"rows": row_names, "header": header[1:]}, expected.table)
    if min(in_rows, in_header) > 0.5 * max(in_rows, in_header):
        raise InputError(
            f"{path}: {in_rows:,} row names and {in_header:,} column names match the sample ids, "
            f"so either axis could be the samples. {remedy}"
        )
    return SAMPLES_IN_ROWS if in_rows > in_header else FEATURES_IN_ROWS


def _text_rows(numbers: NumberGrid, columns: list[int]) -> set[int]:
    """Rows with text and no number in these columns."""
    with_text = {i for j in columns for i in numbers.text.get(j, ())}
    return {i for i in with_text if np.isnan(numbers.values[i, columns]).all()}
