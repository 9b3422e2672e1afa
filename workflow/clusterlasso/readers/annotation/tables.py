"""Tables with a row for each feature: the user's own groups, and annotation."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.matching.causes import likely_cause, warn_of_unmatched
from clusterlasso.matching.genes import GeneIndex
from clusterlasso.matching.ids import plain_id
from clusterlasso.notes import Notes
from clusterlasso.readers.shapes import Columns, ReadOptions
from clusterlasso.readers.text.cells import MISSING, clean
from clusterlasso.readers.text.grid import read_grid
from clusterlasso.readers.text.names import unique_names

_GROUP_COLUMNS = ("cluster", "group")
_UNASSIGNED = ["grey", "gray"]  # as WGCNA marks the genes of no module


def read_groups(
    path: Path,
    features: list[str],
    notes: Notes,
    column: str | None = None,
    unassigned: list[str] | None = None,
) -> list[str]:
    """Each feature's group, or "". By default the column is `cluster` or `group`, or the first."""
    columns = _by_feature(path, features, notes, strict=True)
    if column is None:
        column = next(
            (name for name in columns if name.casefold() in _GROUP_COLUMNS), next(iter(columns))
        )
    elif column not in columns:
        raise InputError(
            f"{path} has no column of groups {column!r}. {suggestion(column, columns)}"
        )
    if len(columns) > 1:
        notes.say(
            f"{path}: the groups are in the column {column!r}. The key 'column' sets another."
        )
    if alone := columns[column].count(""):
        notes.warn(f"{path} gives no group for {counted(alone, 'feature')}; each stands alone.")
    marks = {mark.casefold() for mark in (_UNASSIGNED if unassigned is None else unassigned)}
    if marked := [group for group in columns[column] if group.casefold() in marks]:
        notes.say(
            f"{path}: {marked[0]!r} is no group, so {counted(len(marked), 'feature')} stand alone."
        )
    return ["" if group.casefold() in marks else group for group in columns[column]]


def read_annotation(path: Path, features: list[str], notes: Notes) -> Columns:
    return _by_feature(path, features, notes, strict=False)


def cells_of(path: Path) -> Iterator[str]:
    """All that an annotation may call a feature."""
    grid = read_grid(path, ReadOptions(decimal="."), Notes())
    return (clean(cell) for row in grid.rows for cell in row.cells)


def _by_feature(path: Path, features: list[str], notes: Notes, strict: bool) -> Columns:
    """The other columns, in the order of `features`. Unless `strict`, repeats are joined."""
    grid = read_grid(path, ReadOptions(decimal="."), notes)
    header, rows = grid.header, [(row.line, list(map(clean, row.cells))) for row in grid.rows]
    plain = set(map(plain_id, features))
    if not plain.isdisjoint(map(plain_id, header)):  # there is no header
        header, rows = [f"column{j + 1}" for j in range(len(header))], [(1, header), *rows]
    listed = [[*dict.fromkeys(cells[j] for _, cells in rows)] for j in range(len(header))]
    found = [len(plain.intersection(map(plain_id, ids))) for ids in listed]
    key = found.index(max(found))
    if len(header) < 2 or not found[key]:
        raise InputError(
            f"{path} needs a column of feature ids such as {examples(features, 3)}, and another "
            f"beside it. Its first column has {examples(listed[0], 3)}. "
            f"{likely_cause(features, listed[0]) * (not found[key])}".strip()
        )
    index, places = GeneIndex([name] for name in listed[key]), defaultdict[str, list[int]](list)
    for i, name in enumerate(features):
        for k in index.find(name):
            places[listed[key][k]].append(i)
    names = unique_names([name or f"column{j + 1}" for j, name in enumerate(header)])
    columns = {name: [""] * len(features) for j, name in enumerate(names) if j != key}
    for line, cells, i in ((*row, i) for row in rows for i in places.get(row[1][key], [])):
        for name, cell in zip(names, cells, strict=True):
            if name not in columns or cell.casefold() in MISSING or cell == columns[name][i]:
                continue
            if columns[name][i] and strict:
                raise InputError(
                    f"{path}, line {line}: {cells[key]!r} is in both {columns[name][i]!r} and "
                    f"{cell!r}. Groups cannot overlap; keep one row for each feature."
                )
            columns[name][i] = f"{columns[name][i]}; {cell}" if columns[name][i] else cell
    has_row = set(chain(*places.values()))
    unused = [name for name in listed[key] if name not in places]
    notes.say(
        f"{path} lists {len(has_row):,} of the {len(features):,} features"
        + (
            f", and {len(unused):,} that were filtered out or are not in the data."
            if unused
            else "."
        )
    )
    lacking = [name for i, name in enumerate(features) if i not in has_row]
    if not strict:  # features without a group get a warning of their own
        cause = likely_cause(lacking, unused) or "It may be of another platform, or a part of one."
        warn_of_unmatched(f"{path} lacks {{}} features", len(lacking), len(features), cause, notes)
    return columns
