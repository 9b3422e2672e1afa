"""A sheet of datasets: a row for each, with the column `name` and one for each key."""

import re
from pathlib import Path
from typing import Any

from clusterlasso.errors import InputError, examples
from clusterlasso.notes import Notes
from clusterlasso.readers.shapes import ReadOptions
from clusterlasso.readers.text.cells import clean
from clusterlasso.readers.text.grid import read_grid
from clusterlasso.settings.load import load_value, nested
from clusterlasso.settings.schema import checked, takes_a_list

_UNSET = ("", "na", "n/a", "#n/a", "nan")
_SEPARATOR = re.compile(r"[,;](?![^{]*\})")  # of a list, but not within chr{1,2}.bed


def read_sheet(path: Path) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """By their names: the datasets' checked keys, and their places in the sheet."""
    grid = read_grid(path, ReadOptions(decimal="."), Notes())
    keys = [_key(title) for title in grid.header]
    if "name" not in keys:
        raise InputError(
            f"{path} needs a column 'name', with each dataset's name. Its columns are "
            f"{examples(grid.header)}."
        )
    if repeated := {key for key in keys if key and keys.count(key) > 1}:
        raise InputError(f"{path} has the column {examples(repeated)} twice. Merge the two.")
    datasets, places = {}, dict[str, str]()
    for line, cells in grid.rows:
        place, given = f"{path}, line {line}", dict(zip(keys, map(clean, cells), strict=True))
        given.pop("", None)  # the row numbers that R and pandas write
        if not (name := given.pop("name")):
            raise InputError(f"{place}: the dataset has no name. Give it one, or delete the row.")
        if name in places:
            raise InputError(f"{place}: the name {name!r} is in {places[name]} too. Change one.")
        try:
            values = {k: _value(k, cell, path) for k, cell in given.items() if _is_set(cell)}
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        datasets[name] = checked({"datasets": {name: nested(values)}}, place)["datasets"][name]
        places[name] = place
    return datasets, places


def _key(title: str) -> str:
    """People capitalise headings. What follows a dot may be a name of their own."""
    first, dot, rest = title.partition(".")
    return first.casefold().replace(" ", "_") + dot + rest


def _is_set(cell: str) -> bool:
    return cell.casefold() not in _UNSET


def _value(key: str, cell: str, path: Path) -> Any:
    if cell[0] == "[" or (cell[0] == "{" and cell[-1] == "}"):
        return load_value(cell, path)
    if key.startswith("sweep.") or takes_a_list(key):
        return [item.strip() for item in _SEPARATOR.split(cell) if item.strip()]
    return cell
