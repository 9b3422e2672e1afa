"""Read a dataset's files and match their samples."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from msgspec import structs

from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.limits import check_shape
from clusterlasso.matching.ids import loose_key
from clusterlasso.notes import MATCHED, Notes
from clusterlasso.preparation.options import MATRIX, Reading
from clusterlasso.preparation.samples.matching import Match, best_match, by_position, confirm
from clusterlasso.preparation.samples.merging import Merger
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.readers.features import read_features
from clusterlasso.readers.samples.ids import (
    FID_AND_IID,
    PLINK_IDS,
    id_columns,
    plink_ids,
    require_distinct,
    upright,
)
from clusterlasso.readers.samples.tables import read_samples
from clusterlasso.readers.shapes import (
    Blocks,
    Expectation,
    Expression,
    Genotypes,
    ReadOptions,
    Roster,
    SampleTable,
)
from clusterlasso.readers.text.cells import number
from clusterlasso.records.dataset import Catalogue, Source


def read_dataset(
    reading: Reading,
    notes: Notes,
    training: Catalogue | None = None,
    decoded: Sequence[Blocks] = (),
    synonyms: Iterable[str] = (),
) -> tuple[Expression | Genotypes, Variables]:
    """`training` has the features of a model that is to be applied, and the file may call them by
    those `synonyms` too."""
    tables = _read_tables(reading, notes)
    options = _options(reading, tables, training, synonyms)
    file = read_features(reading.features, options, notes, decoded)
    check_shape(file.path, len(file.samples))
    notes.say(f"{file.path}: {file.description}, {counted(len(file.samples), 'sample')}.")
    return file, _join(file.roster(), tables, reading, notes)


def read_one_of_several(reading: Reading, notes: Notes) -> Genotypes:
    """`reading` names one of a dataset's files of genotypes."""
    options = replace(_options(reading, _read_tables(reading, notes), None), is_one_of_several=True)
    file = read_features(reading.features, options, notes)
    assert isinstance(file, Genotypes)
    return file


def _options(
    reading: Reading,
    tables: list[SampleTable],
    training: Catalogue | None,
    synonyms: Iterable[str] = (),
) -> ReadOptions:
    expected = Expectation(tuple(tables), tuple(reading.variables))
    if training:
        names = frozenset(training.names.tolist())
        expected = replace(expected, features=names, expression=not training.details.genotypes)
        if expected.expression:
            keys = map(loose_key, chain(names, training.symbols.values(), synonyms))
            expected = replace(expected, keys=frozenset(keys))
    return ReadOptions(
        encoding=reading.encoding,
        decimal=reading.decimal,
        sheet=reading.features_sheet,
        layer=reading.layer,
        orientation=reading.orientation,
        vcf_field=reading.vcf_field,
        missing_calls=reading.missing_calls,
        kind=reading.kind,
        map=reading.map,
        by_position=reading.join == "position",
        missing=tuple(reading.codes(MATRIX)),
        missing_is_shared=isinstance(reading.missing, list),
        expected=expected,
    )


def rejoin(roster: Roster, reading: Reading, notes: Notes) -> Variables:
    """The tables as they are now, a PLINK set's own included, on a file that was read before."""
    if roster.rereadable and roster.columns_path:
        columns = read_samples(Path(roster.columns_path), ReadOptions(), notes).columns
        roster = structs.replace(roster, samples=plink_ids(columns), columns=columns)
    return _join(roster, _read_tables(reading, notes), reading, notes)


def current_variables(roster: Roster, reading: Reading, samples: list[str]) -> Variables:
    """From the tables as they are now, for a matrix that was prepared with these samples."""
    variables = rejoin(roster, reading, Notes())
    if variables.samples != samples:
        raise InputError(f"The sample tables of {roster.path} changed during the run. Run again.")
    return variables


def _read_tables(reading: Reading, notes: Notes) -> list[SampleTable]:
    options = ReadOptions(
        reading.encoding, reading.decimal, reading.samples_sheet, id_column=reading.id_column
    )
    tables = [read_samples(Path(path), options, notes) for path in reading.samples]
    names = [name for table in tables for name in (*table.columns, *table.aliases.values())]
    if tables and reading.id_column not in (None, *names) and reading.join != "position":
        hint = suggestion(str(reading.id_column), names)
        raise InputError(f"{tables[0].path} has no column {reading.id_column!r} of ids. {hint}")
    return tables


def _join(file: Roster, tables: list[SampleTable], reading: Reading, notes: Notes) -> Variables:
    """Keeps the samples that every table has."""
    require_distinct(file.path, file.samples)
    everyone, matches = np.arange(len(file.samples)), {}
    if reading.join != "position":
        tables = [upright(table, set(file.samples)) for table in tables]
    for table in tables:
        notes.say(f"{table.path}: {table.description}, {counted(len(table), 'row')}.")
    if reading.join == "position":
        places = [by_position(file, table, notes) for table in tables]
    else:
        matches = _match(file, tables, notes)
        places = [match.rows for match in matches.values()]
    rows = np.flatnonzero(np.all([everyone >= 0, *(place >= 0 for place in places)], axis=0))
    if rows.size == 0:
        raise InputError(f"No sample of {file.path} is in all of the sample tables. Check them.")
    samples = [file.samples[row] for row in rows]
    notes.record(MATCHED, file.path, examples(samples, 3) if file.has_ids else "it has no ids")
    for k, match in matches.items():
        paired = match.column == FID_AND_IID and match.ours != file.samples
        ids = examples(
            np.array(tables[k].columns["IID"] if paired else match.theirs)[places[k][rows]], 3
        )
        where = "'IID', with 'FID'" if paired else repr(match.column)
        through = f", through {match.through!r}" if match.through else ""
        notes.record(MATCHED, tables[k].path, f"{ids} in {where}{through}")

    file_table = SampleTable(
        Path(file.columns_path or file.path), "", file.columns, file.plink_style
    )
    file_table.categorical, file_table.quantitative = file.categorical, file.quantitative
    if file.plink_style:
        file_table.aliases = dict.fromkeys(("PHENO1", "PHENOTYPE"), "phenotype")
    merger, shared = Merger(notes), {match.through for match in matches.values()}
    unmatched = {}
    for k, (table, place) in enumerate(
        zip([file_table, *tables], [everyone, *places], strict=True), -1
    ):
        joined_by = matches[k].column if k in matches else None
        ids_in = id_columns(table, joined_by)
        unused = np.setdiff1d(np.arange(len(table)), place[rows])
        for index, (name, cells) in enumerate(table.columns.items(), 1):
            chosen, rest = ([cells[i] for i in part] for part in (place[rows], unused))
            if name not in (*PLINK_IDS, joined_by):
                chosen = _without_codes(chosen, reading.codes(name), reading)
                rest = _without_codes(rest, reading.codes(name), reading)
            unmatched[str(table.path), index] = rest
            source = Source(str(table.path), index, table.plink_style, table is not file_table)
            source.categorical, source.alias = name in table.categorical, table.aliases.get(name)
            source.shared, source.quantitative = name in shared, name in table.quantitative
            source.holds_ids = name in ids_in or chosen == samples
            merger.add(name, chosen, source)
    if isinstance(reading.missing, dict):
        for name in sorted(reading.missing.keys() - {MATRIX, *merger.columns}):
            hint = suggestion(name, [MATRIX, *merger.columns])
            notes.warn(f"'missing' names {name!r}, which is no column. {hint}")
    return Variables(rows, samples, merger.columns, merger.sources, unmatched)


def _match(file: Roster, tables: list[SampleTable], notes: Notes) -> dict[int, Match]:
    """The table that matches best comes first, so that the others may join through it."""
    joined, matches = dict(file.columns), {}
    while waiting := [k for k in range(len(tables)) if k not in matches]:
        found = {k: best_match(file, tables[k], joined) for k in waiting}
        k = max(found, key=lambda k: (found[k].size, len(tables[k])))
        confirm(file, tables[k], found[k], notes)
        matches[k], rows = found[k], found[k].rows.tolist()
        for name, cells in tables[k].columns.items() if len(waiting) > 1 else ():
            joined.setdefault(name, [cells[row] if row >= 0 else "" for row in rows])
    return dict(sorted(matches.items()))


def _without_codes(cells: list[str], codes: list[str], reading: Reading) -> list[str]:
    """Among 0 and 1, a 0 that is meant for all files is plainly a category."""
    if not codes:
        return cells
    values = {cell: number(cell) for cell in set(cells) - {""}}
    numbers = {value for value in map(number, codes) if value is not None and value == value}
    if isinstance(reading.missing, list) and set(values.values()) == {0, 1}:
        numbers -= {0}
    words = {code.casefold() for code in codes if number(code) not in (0, *numbers)}
    missing = {
        cell for cell, value in values.items() if value in numbers or cell.casefold() in words
    }
    return ["" if cell in missing else cell for cell in cells]
