"""Each marker's place and alleles, from a map or from the columns beside its genotypes."""

import re
from pathlib import Path
from typing import NamedTuple

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.readers.annotation.tables import read_annotation
from clusterlasso.readers.shapes import Columns, Expression
from clusterlasso.readers.text.cells import number

_CHROMOSOME = r"#?chr(om(osome)?)?([ _.]?(name|id))?|lg|linkage[ _.]?group|contig|scaffold"
_BASES = r"((bp|physical|map)[ _.]?)?(pos(ition)?|location|start)([ _.(]*bp\)?)?|bp"
_CENTIMORGANS = r"(.*[ _.(])?(cm|mb)\)?"
_COUNTED, _OTHER = r"counted([ _.]allele)?|effect[ _.]allele|alt|a1", r"other[ _.]allele|ref|a2"
# Without a header, by the number of columns beside the ids: ours, a PLINK .map, and a .bim.
_PLAIN_ORDER = {
    2: ["chr", "pos"],
    3: ["chr", "cm", "pos"],
    5: ["chr", "cm", "pos", "a1", "a2"],
}
_BASES_PER_CENTIMORGAN = 1_000_000  # about the human rate
_UNKNOWN = "0"  # PLINK's mark, of a chromosome or an allele


class Marker(NamedTuple):
    chromosome: str
    position: int
    counted: str
    other: str


def markers_of(table: Expression, map_file: Path | None, notes: Notes) -> list[Marker]:
    names, path = table.features, map_file or table.path
    columns = read_annotation(map_file, names, notes) if map_file else table.annotation
    if all(re.fullmatch(r"column\d+", name) for name in columns):
        columns = dict(zip(_PLAIN_ORDER.get(len(columns), []), columns.values(), strict=False))
    chromosomes, bases, centimorgans, counted_alleles, other_alleles = (
        _column(columns, pattern)
        for pattern in (_CHROMOSOME, _BASES, _CENTIMORGANS, _COUNTED, _OTHER)
    )
    if not (chromosomes and (cells := bases or centimorgans)):
        if map_file:
            raise InputError(
                f"{path} needs the columns 'chromosome' and 'position' beside the markers' ids. "
                f"It has {examples(columns) or 'no header'}."
            )
        notes.say("Without a 'map', the markers have no places, and the loci no intervals.")
        return [Marker(_UNKNOWN, 0, _UNKNOWN, _UNKNOWN)] * len(names)
    for name, chromosome, cell in zip(names, chromosomes, cells, strict=True):
        if "; " in chromosome + cell:
            raise InputError(f"{path} has the marker {name!r} in two places. Keep one row for it.")
    positions, blank = _positions(path, names, cells, not bases, notes), [""] * len(names)
    markers = [
        Marker(chromosome or _UNKNOWN, at * bool(chromosome), a or _UNKNOWN, b or _UNKNOWN)
        for chromosome, at, a, b in zip(
            chromosomes, positions, counted_alleles or blank, other_alleles or blank, strict=True
        )
    ]
    placed = sum(marker.position > 0 for marker in markers)
    tell = notes.say if placed else notes.warn
    tell(f"{path} places {placed:,} of {counted(len(markers), 'marker')}.")
    return markers


def _column(columns: Columns, pattern: str) -> list[str]:
    return next((v for name, v in columns.items() if re.fullmatch(pattern, name, re.I)), [])


def _positions(
    path: Path, names: list[str], cells: list[str], is_genetic: bool, notes: Notes
) -> list[int]:
    """In bases, with 0 where one is unknown."""
    # One decimal mark for the whole column, so that 4.755 is a whole number beside 3.321.482.
    decimal = min(".,", key=lambda mark: sum(number(cell, mark) is None for cell in cells))
    values = []
    for name, cell in zip(names, cells, strict=True):
        value = number(cell, decimal)
        if value is None or value < 0 or value == float("inf"):
            raise InputError(
                f"{path}, marker {name!r}: {cell!r} is no position. Correct it, or leave it empty."
            )
        values.append(value)
    if is_genetic or any(value % 1 > 0 for value in values):
        notes.warn(
            f"{path}: the positions are no bases, so they were taken for centimorgans or "
            "megabases, and multiplied by a million. Name 'genes' only if they are megabases."
        )
        return [max(round(v * _BASES_PER_CENTIMORGAN), 1) if v == v else 0 for v in values]
    return [int(value) if value == value else 0 for value in values]
