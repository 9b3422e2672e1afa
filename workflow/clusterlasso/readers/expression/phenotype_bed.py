"""The phenotype BED of QTLtools, FastQTL and tensorQTL: a trait's place and id, then its values."""

import re
from pathlib import Path

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.shapes import Expression, ReadOptions
from clusterlasso.readers.text.grid import read_grid
from clusterlasso.readers.text.lines import open_bytes
from clusterlasso.readers.text.numbers import read_numbers

_APART = rb'[\s",;]+'
_HEADER = _APART.join(
    [rb'(?im)^(\xef\xbb\xbf)?"?#?chr(om(osome)?)?', rb"(chrom)?start", rb"(chrom)?end", b""]
)
_HEADER_BYTES = 4096  # titles and comments may come first
_DESCRIBING, _DESCRIBING_IN_QTLTOOLS = 4, 6  # columns. QTLtools adds a group and the strand


def is_phenotype_bed(path: Path) -> bool:
    if not path.is_file():
        return False
    with open_bytes(path) as stream:
        return bool(re.search(_HEADER, stream.read(_HEADER_BYTES)))


def _position(cell: str) -> int:
    """Or −1 if it is none. R writes 100000 as 1e+05, and pandas may add a point and a zero."""
    is_number = re.fullmatch(r"\d{1,12}(\.0)?|\d(\.\d+)?[eE]\+?0?\d", cell)
    return int(float(cell)) if is_number and float(cell).is_integer() else -1


def _span(path: Path, line: int, start: str, end: str) -> tuple[int, int]:
    first, last = _position(start), _position(end)
    if not 0 <= first <= last:
        raise InputError(
            f"{path}, line {line}: {start!r} and {end!r} are not a start and an end in bases. "
            "Correct them."
        )
    return first, last


def read_phenotype_bed(path: Path, options: ReadOptions, notes: Notes) -> Expression:
    """The annotation has the `chromosome`, `start`, `end` and `strand`, counted as in the file."""
    grid = read_grid(path, options, notes)
    has_strand = [name.casefold() for name in grid.header[5:6]] in (["strand"], ["strd"])
    first = _DESCRIBING_IN_QTLTOOLS if has_strand else _DESCRIBING
    if len(grid.header) <= first:
        raise InputError(
            f"{path} has places but no values. A phenotype BED has a column for each sample after "
            "the trait's id; a BED of genes alone goes under 'genes'."
        )
    numbers = read_numbers(grid, set(range(first)))
    rows = list(range(len(numbers.lines)))
    numbers.require_numbers(rows, list(range(first, len(grid.header))))
    chromosomes, starts, ends, ids = (numbers.verbatim[j] for j in range(_DESCRIBING))
    spans = [_span(path, *row) for row in zip(numbers.lines, starts, ends, strict=True)]
    starts, ends = ([str(span[side]) for span in spans] for side in (0, 1))
    strands = numbers.verbatim[first - 1] if has_strand else ["."] * len(rows)
    return Expression(
        path=path,
        description="a phenotype BED",
        samples=grid.header[first:],
        features=ids,
        values=numbers.values[:, first:].T,
        annotation={"chromosome": chromosomes, "start": starts, "end": ends, "strand": strands},
    )
