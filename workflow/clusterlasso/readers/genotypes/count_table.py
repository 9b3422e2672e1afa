"""A table of allele counts, as breeders keep them, and the map of its markers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import issparse

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.genotypes.marker_map import markers_of
from clusterlasso.readers.patterns import natural_sort_key
from clusterlasso.readers.shapes import Expression, Genotypes, VariantBlock, in_blocks

_ROUNDING = 0.01  # by which a dosage may pass its limits


def as_genotypes(table: Expression, map_file: Path | None, notes: Notes) -> Genotypes:
    """In the order of the map, with the markers that it lacks last."""
    values = table.values.toarray() if issparse(table.values) else table.values  # type: ignore[attr-defined]
    shift, markers = _shift(table, values, notes), markers_of(table, map_file, notes)

    def along_the_map(j: int) -> tuple:
        marker = markers[j]
        return (
            (False, natural_sort_key(marker.chromosome), marker.position)
            if marker.position
            else (True,)
        )

    order = sorted(range(len(markers)), key=along_the_map)

    def blocks() -> Iterator[VariantBlock]:
        columns = (np.nan_to_num((values[:, j] + shift).clip(0, 2), nan=-1) for j in order)
        sites = ((table.features[j] or ".", *markers[j]) for j in order)
        return in_blocks(zip(columns, sites, strict=True), len(values))

    shared = {k: v for k, v in vars(table).items() if k in Genotypes.__dataclass_fields__}
    return Genotypes(**shared, blocks=blocks, variant_count=len(order))


def _shift(table: Expression, values: np.ndarray, notes: Notes) -> int:
    """What turns the table's coding into counts from 0 to 2."""
    low, high = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
    shift = int(low < -_ROUNDING and -_ROUNDING < high <= 1 + _ROUNDING and low >= -1 - _ROUNDING)
    if (is_outside := np.abs(values + shift - 1) > 1 + _ROUNDING).any():
        i, j = np.argwhere(is_outside)[0]
        raise InputError(
            f"{table.path}, sample {table.samples[i]!r}, marker {table.features[j]!r}: "
            f"{values[i, j]:g} is no count of an allele. Counts run from 0 to 2, or from -1 "
            f"to 1. If it stands for a missing call, set 'missing: "
            f"{{features: [{values[i, j]:g}]}}'. Scale a polyploid's counts to run from 0 to 2."
        )
    if shift:
        notes.say(f"{table.path}: the genotypes run from -1 to 1, and were read as 0 to 2 alleles.")
    elif high <= 1:
        notes.say(
            f"{table.path}: the genotypes run from 0 to 1, so an effect is that of this step."
        )
    return shift
