"""One file of genotypes as its reader gives it, packed, for the job that joins all the files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct

from clusterlasso.notes import Notes
from clusterlasso.preparation.features.genotypes import compact
from clusterlasso.readers.shapes import Genotypes, VariantBlock, block_width
from clusterlasso.records.base import Record
from clusterlasso.storage import hdf5
from clusterlasso.storage.atomic import atomically
from clusterlasso.storage.matrix import MatrixWriter, StoredMatrix
from clusterlasso.storage.records import load, put


class Decoded(Record, kw_only=True):
    """A temporary file. Its notes are those that arose while the variants were read."""

    KIND = "decoded"
    columns: list[list]  # the fields of `VariantBlock` after the counts


def save_decoded(genotypes: Genotypes, notes: Notes, path: Path, parameters: Struct) -> None:
    """`notes` are those that the reader was given."""
    columns: list[list] = [[] for _ in range(6)]
    vars(notes).update(vars(Notes()))
    with (
        atomically(path) as temporary,
        hdf5.GuardedFile(temporary, "w+b") as target,
        hdf5.new_file(target) as file,
    ):
        writer = MatrixWriter(file)
        for block in genotypes.blocks():
            counts, *fields = vars(block).values()
            writer.append(compact(counts.T).T)
            for column, cells in zip(columns, fields, strict=True):
                column += cells or [np.nan] * len(block.ids)
        if columns[0]:
            writer.end_matrix()
        put(Decoded(columns=columns, **vars(notes)), file, parameters)


def decoded_blocks(path: Path, notes: Notes) -> Iterator[VariantBlock]:
    decoded = load(Decoded, path)
    if count := len(decoded.columns[0]):
        matrix = StoredMatrix(path, Decoded.KIND)
        for start in range(0, count, width := block_width(matrix.shape[0])):
            counts = matrix.stored(np.arange(start, min(start + width, count)))
            yield VariantBlock(counts, *(cells[start : start + width] for cells in decoded.columns))
    for fact in decoded.facts:
        notes.say(fact)
    for warning in decoded.warnings:
        notes.warn(warning)
    for entry in decoded.audit:
        notes.record(*entry)
