"""The same gene in two files: by its id in any version, or else by its symbol."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from clusterlasso.errors import InputError, suggestion
from clusterlasso.matching.ids import loose_key, plain_id, split_symbols
from clusterlasso.records.dataset import Table

_SYMBOLS = re.compile(r"(?i)symbol|gene.?name|^gene$|^hgnc$")


class Named(NamedTuple):
    """A feature without a symbol has its id for one."""

    ids: np.ndarray
    symbols: np.ndarray


class GeneMatch(NamedTuple):
    columns: np.ndarray  # for each of ours, its place among theirs, or −1
    by_symbol: np.ndarray
    distrusts_ids: bool  # the same ids stand for other genes, as the spots of two arrays do


def symbol_cells(annotation: Table, chosen: str | None) -> np.ndarray | None:
    """The column that the config has `chosen`, or else the first that is named as symbols are."""
    if chosen:
        for name in (chosen, f"{chosen}_given"):
            if name in annotation:
                return annotation[name].astype(str).astype(object)
        hint = suggestion(chosen, annotation) or "Name the table that has it under 'annotation'."
        raise InputError(f"'symbol_column': the annotation has no column {chosen!r}. {hint}")
    named = (cells for name, cells in annotation.items() if _SYMBOLS.search(name))
    return next(filter(holds_words, named), None)


def holds_words(cells: np.ndarray) -> bool:
    """Rather than numbers, such as lengths, or lists of those."""
    filled = [cell for cell in cells[:: len(cells) // 1000 + 1] if cell != ""]
    words = sum(not re.fullmatch(r"[-+\d.,;e ]+", str(cell)) for cell in filled)
    return cells.dtype == object and 2 * words >= len(filled)


def single_symbols(annotation: Table, chosen: str | None, otherwise: np.ndarray) -> np.ndarray:
    """Each feature's first symbol, with the gaps filled from `otherwise`."""
    if (cells := symbol_cells(annotation, chosen)) is None:
        return otherwise
    pairs = zip(cells, otherwise, strict=True)
    return np.array([next(iter(split_symbols(cell)), other) for cell, other in pairs], object)


class GeneIndex:
    """Finds features by a name. The closest kind of agreement that any has counts."""

    def __init__(self, ids: Iterable[Sequence[str]], symbols: Iterable[Sequence[str]] = ()) -> None:
        """Each feature may have several of either."""
        ids, symbols = list(ids), list(symbols)
        self._tables = []
        for names, key in ((ids, str), (ids, plain_id), (symbols, plain_id), (symbols, loose_key)):
            table = defaultdict[str, list[int]](list)
            for j, its_names in enumerate(names):
                for name in {*map(key, its_names)}:
                    table[name].append(j)
            self._tables.append((table, key))

    def find(self, name: str) -> list[int]:
        return next(filter(None, (table.get(key(name)) for table, key in self._tables)), [])


def match_ids(ours: Sequence[str] | np.ndarray, theirs: Sequence[str] | np.ndarray) -> np.ndarray:
    """Each one's place among theirs, or −1 unless exactly one has that id."""
    place_of = {name: j for j, name in enumerate(theirs)}
    if all(name in place_of for name in ours):
        return np.array([place_of[name] for name in ours], int)
    found = map(GeneIndex([name] for name in theirs).find, ours)
    return np.array([places[0] if len(places) == 1 else -1 for places in found], int)


def match_genes(ours: Named, theirs: Named, their_means: np.ndarray) -> GeneMatch:
    """Of several probes for one symbol, the one with the highest mean is taken."""
    by_id = match_ids(ours.ids, theirs.ids)
    keys, their_keys = (np.array([*map(loose_key, x.symbols)], object) for x in (ours, theirs))
    both_named = (by_id >= 0) & (ours.symbols != ours.ids) & (theirs.symbols != theirs.ids)[by_id]
    differing = np.count_nonzero((keys != their_keys[by_id]) & both_named)
    if distrusts_ids := bool(2 * differing > both_named.sum()):
        by_id[:] = -1
    rising = np.argsort(np.nan_to_num(their_means, nan=-np.inf), kind="stable").tolist()
    column_of = {their_keys[j]: j for j in rising if any(map(str.isalpha, their_keys[j]))}
    by_symbol = np.where(by_id < 0, [column_of.get(key, -1) for key in keys], -1)
    return GeneMatch(np.maximum(by_id, by_symbol), by_symbol >= 0, distrusts_ids)
