"""Read a dataset's files and match their samples."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.limits import MAX_NAME_CHARACTERS, check_shape
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import Reading
from clusterlasso.preparation.variables import Variables
from clusterlasso.readers.features import read_features
from clusterlasso.readers.formats import member_files
from clusterlasso.readers.ids import (
    FAMILY_AND_INDIVIDUAL,
    id_candidates,
    is_row_numbers,
    near_miss,
    no_overlap,
    paired_ids,
    plink_ids,
)
from clusterlasso.readers.samples import read_samples
from clusterlasso.readers.shapes import (
    Columns,
    Expectation,
    Expression,
    Genotypes,
    ReadOptions,
    Roster,
    SampleTable,
)
from clusterlasso.records.dataset import Source


def read_dataset(
    reading: Reading, notes: Notes, known_features: Iterable[str] = ()
) -> tuple[Expression | Genotypes, Variables]:
    tables = _read_tables(reading, notes)
    options = ReadOptions(
        encoding=reading.encoding,
        decimal=reading.decimal,
        sheet=reading.features_sheet,
        layer=reading.layer,
        orientation=reading.orientation,
        vcf_field=reading.vcf_field,
        by_position=reading.join == "position",
        expected=Expectation(
            tables[0] if tables else None, tuple(reading.variables), frozenset(known_features)
        ),
    )
    file = read_features(Path(reading.features), options, notes)
    check_shape(file.path, len(file.samples), 0)
    notes.say(f"{file.path}: {file.description}, {counted(len(file.samples), 'sample')}.")
    return file, _join(file.roster(), tables, reading, notes)


def rejoin(roster: Roster, reading: Reading, notes: Notes) -> Variables:
    """The tables as they are now, a PLINK set's own included, on a file that was read before."""
    if roster.plink_style:
        columns = read_samples(member_files(Path(roster.path))[-1], ReadOptions(), notes).columns
        roster = structs.replace(roster, samples=plink_ids(columns), columns=columns)
    return _join(roster, _read_tables(reading, notes), reading, notes)


def current_variables(roster: Roster, reading: Reading, samples: list[str]) -> Variables:
    """From the tables as they are now, for a matrix that was prepared with these samples."""
    variables = rejoin(roster, reading, Notes())
    if variables.samples != samples:
        raise InputError(f"The sample tables of {roster.path} changed during the run. Run again.")
    return variables


def _read_tables(reading: Reading, notes: Notes) -> list[SampleTable]:
    options = ReadOptions(reading.encoding, reading.decimal, reading.samples_sheet)
    return [
        replace(read_samples(Path(path), options, notes), id_column=reading.id_column)
        for path in reading.samples
    ]


def _join(file: Roster, tables: list[SampleTable], reading: Reading, notes: Notes) -> Variables:
    """Keeps the samples that every table has."""
    _require_distinct(file.path, file.samples)
    matches = []
    for table in tables:
        notes.say(f"{table.path}: {table.description}, {counted(len(table), 'row')}.")
        matches.append((_by_position if reading.join == "position" else _by_id)(file, table, notes))
    everyone = np.arange(len(file.samples))
    rows = np.flatnonzero(np.all([everyone >= 0, *(match >= 0 for match in matches)], axis=0))
    if rows.size == 0:
        raise InputError(f"No sample of {file.path} is in all of the sample tables. Check them.")

    own = SampleTable(member_files(Path(file.path))[-1], "", file.columns, file.plink_style)
    columns: Columns = {}
    sources: dict[str, Source] = {}
    for table, match in zip([own, *tables], [everyone, *matches], strict=True):
        for number, (name, cells) in enumerate(table.columns.items(), 1):
            chosen = [cells[i] for i in match[rows]]
            if name in columns and sources[name].given and chosen != columns[name]:
                earlier, name = name, f"{name}_{table.path.stem}"
                notes.warn(f"Two tables have a column {earlier!r}; the later is now {name!r}.")
            columns[name] = chosen
            sources[name] = Source(str(table.path), number, table.plink_style, table is not own)
    return Variables(rows, [file.samples[row] for row in rows], columns, sources)


def _require_distinct(path: object, ids: list[str]) -> None:
    if "" in ids:
        raise InputError(f"{path}: sample number {ids.index('') + 1} has no id. Give it one.")
    if max(map(len, ids), default=0) > MAX_NAME_CHARACTERS:
        raise InputError(f"{path}: a sample id is longer than {MAX_NAME_CHARACTERS:,} characters.")
    if repeated := [name for name, count in Counter(ids).items() if count > 1]:
        first, second = [i + 1 for i, name in enumerate(ids) if name == repeated[0]][:2]
        raise InputError(
            f"{path}: repeated sample ids {examples(repeated)}, the first as samples number "
            f"{first} and {second}. Give each sample its own id, or remove the repeats."
        )


def _by_position(file: Roster, table: SampleTable, notes: Notes) -> np.ndarray:
    if len(table) != len(file.samples):
        raise InputError(
            f"'join: position' needs equal numbers of samples, but {file.path} has "
            f"{len(file.samples):,} and {table.path} has {len(table):,}. Join by id instead."
        )
    notes.say(f"The {len(table):,} samples were matched with {table.path} by position.")
    return np.arange(len(table))


def _by_id(file: Roster, table: SampleTable, notes: Notes) -> np.ndarray:
    """For each sample of the file, its row in the table, or -1."""
    if not file.has_ids:
        raise InputError(
            f"{file.path} has no column of sample ids. Add one or, if {table.path} has the same "
            "order, set 'join: position'."
        )
    ours, name, theirs = _best_ids(file, table)
    _require_distinct(table.path, [cell or f"\0{i}" for i, cell in enumerate(theirs)])
    row_of = {cell: i for i, cell in enumerate(theirs)}
    match = np.array([row_of.get(cell, -1) for cell in ours])
    found = np.count_nonzero(match >= 0)
    if not found:
        raise no_overlap(file.path, {"samples": file.samples}, table)
    notes.say(f"{counted(found, 'sample')} matched by the column {name!r} of {table.path}.")
    if is_row_numbers(ours) and is_row_numbers(theirs) and not table.plink_style:
        notes.warn(
            f"The ids that match {table.path} to {file.path} are just 1, 2, 3, ... If they are "
            "row numbers, make sure that both files have the same order."
        )
    only_ours = [cell for cell, row in zip(ours, match, strict=True) if row < 0]
    known = set(ours)
    only_theirs = [cell for cell in theirs if cell not in known]
    for absent, here, there in ((only_ours, file, table), (only_theirs, table, file)):
        if absent:
            notes.warn(
                f"Left out {counted(len(absent), 'sample')} of {here.path} that {there.path} "
                f"lacks: {examples(absent)}. {near_miss(only_ours, only_theirs)}".strip()
            )
    return match


def _best_ids(file: Roster, table: SampleTable) -> tuple[list[str], str, list[str]]:
    """The file's ids, and the name and cells of the table's column that shares most with them."""
    candidates, pairs = id_candidates(table), paired_ids(file.columns)
    if pairs and not set(pairs).isdisjoint(candidates.get(FAMILY_AND_INDIVIDUAL, ())):
        return pairs, FAMILY_AND_INDIVIDUAL, candidates[FAMILY_AND_INDIVIDUAL]
    forms = [file.samples, *([pairs] if pairs else [])]
    if "title" in file.columns and len(set(file.columns["title"])) == len(forms[0]):
        forms.append(file.columns["title"])  # GEO's names beside its accessions
    options = [(ours, name, theirs) for name, theirs in candidates.items() for ours in forms]
    return max(options, key=lambda option: len(set(option[0]).intersection(option[2])))
