"""An expression matrix in a CSV, TSV, xlsx or featureCounts file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from clusterlasso.errors import counted, examples
from clusterlasso.notes import Notes
from clusterlasso.readers.axes import FEATURES_IN_ROWS, find_axes
from clusterlasso.readers.grid import read_grid
from clusterlasso.readers.ids import ID_HEADERS, is_row_numbers, joinable_ids
from clusterlasso.readers.names import unique_names
from clusterlasso.readers.numbers import NumberGrid, read_numbers
from clusterlasso.readers.samples import tidy_column
from clusterlasso.readers.shapes import Columns, Expectation, Expression, ReadOptions

FEATURECOUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
# Beside samples, these columns hold numbers that are not measurements.
_NUMERIC_ANNOTATION = {"chr", "chrom", "chromosome", "start", "end", "strand", "length", "pos"}
_NUMERIC_ANNOTATION |= {"position", "entrez", "entrezid", "entrez_id", "entrez_gene_id", "gene_id"}


def read_table(path: Path, options: ReadOptions, notes: Notes) -> Expression:
    grid, expected = read_grid(path, options, notes), options.expected
    known = joinable_ids(expected.table) if expected.table else set()
    if grid.header[:6] == FEATURECOUNTS:
        grid.description = "featureCounts output"
        grid.header = FEATURECOUNTS + _bam_names(grid.header[6:], known)
        options = replace(options, orientation=FEATURES_IN_ROWS)
    header = grid.header
    named = {j for j, name in enumerate(header) if _is_no_feature(name, expected)}
    numbers = read_numbers(grid, {0, 1} | named)
    orientation, id_column = find_axes(numbers, known, options)
    flipped = orientation == FEATURES_IN_ROWS
    row_numbers = [str(i + 1) for i in range(len(numbers.lines))]
    row_names = row_numbers if id_column is None else numbers.column(id_column)

    # Columns and rows that describe the data instead of being data.
    ids = set() if id_column is None else {id_column}
    aside = ids | set(numbers.text_columns())
    if header[0] == "" and is_row_numbers(numbers.column(0)):
        aside.add(0)
    if flipped:
        aside |= {j for j, name in enumerate(header) if name.casefold() in _NUMERIC_ANNOTATION}
        aside -= {j for j, name in enumerate(header) if name in known} - ids
        text_rows = _text_rows(numbers, aside, row_names)
        text_rows |= {i for i, name in enumerate(row_names) if name in expected.variables}
        if known and not options.by_position:  # text in a column that is no sample does no harm
            with_text = {j for j, cells in numbers.text.items() if cells.keys() - text_rows}
            aside |= {j for j in with_text if header[j] not in known}
    else:
        _warn_of_mixed(numbers, aside - ids - named, notes)
        aside |= named
        text_rows = {i for i in _text_rows(numbers, aside, row_names) if row_names[i] not in known}
    rows = [i for i in range(len(row_names)) if i not in text_rows]
    columns = [j for j in range(len(header)) if j not in aside]
    numbers.require_numbers(rows, columns)

    of_rows = _annotation(
        [header[j] or f"column{j + 1}" for j in sorted(aside - ids)],
        [[cells[i] for i in rows] for cells in map(numbers.column, sorted(aside - ids))],
    )
    of_columns = _annotation(
        [row_names[i] or f"line{numbers.lines[i]}" for i in sorted(text_rows)],
        [[numbers.cell(i, j) for j in columns] for i in sorted(text_rows)],
    )
    for kind, described in (("column", of_rows), ("row", of_columns)):
        if described:
            count = counted(len(described), kind)
            notes.say(f"{path}: {count} kept as annotation, not as data: {examples(described)}.")
    values = numbers.values[np.ix_(rows, columns)]
    axes = [([row_names[i] for i in rows], of_rows), ([header[j] for j in columns], of_columns)]
    (samples, of_samples), (features, of_features) = axes[::-1] if flipped else axes
    return Expression(
        path=path,
        description=f"{grid.description}, {orientation.replace('_', ' ')}",
        samples=samples,
        features=features,
        values=values.T if flipped else values,
        sample_columns={name: tidy_column(own, grid.decimal) for name, own in of_samples.items()},
        annotation=of_features,
        has_ids=flipped or id_column is not None,
    )


def _annotation(names: list[str], columns: list[list[str]]) -> Columns:
    return dict(zip(unique_names(names), columns, strict=True))


def _is_no_feature(name: str, expected: Expectation) -> bool:
    return name in expected.variables or (name != "" and name.casefold() in ID_HEADERS)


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
