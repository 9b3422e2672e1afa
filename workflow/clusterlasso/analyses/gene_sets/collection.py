"""The user's gene sets, among the genes that were clustered."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from clusterlasso.errors import counted, examples
from clusterlasso.matching.causes import likely_cause
from clusterlasso.matching.genes import GeneIndex
from clusterlasso.matching.ids import plain_id, split_symbols
from clusterlasso.notes import Notes
from clusterlasso.readers.annotation.gene_sets import read_gene_sets

_HARDLY_ANY = 0.05  # of a file's genes, and of the data's


class Collection(NamedTuple):
    genes: np.ndarray  # their names
    gene_of: np.ndarray  # for each feature
    names: list[str]  # of the sets
    members: csr_array  # sets × genes


def read_collection(
    paths: Sequence[Path], ids: Sequence[str], cells: np.ndarray | None, notes: Notes
) -> Collection:
    """`cells` have the features' symbols, and those of one first symbol are one gene.

    Letter case counts, since it tells species apart.
    """
    symbols = [[]] * len(ids) if cells is None else [*map(split_symbols, cells)]
    keys = [found[0] if found else plain_id(name) for name, found in zip(ids, symbols, strict=True)]
    genes, gene_of = np.unique(keys, return_inverse=True)
    index = GeneIndex([name, *found] for name, found in zip(ids, symbols, strict=True))

    @cache
    def find(name: str) -> list[int]:
        return gene_of[index.find(name)].tolist()

    sets = list[tuple[str, str, list[int]]]()
    for path in paths:
        given = read_gene_sets(path, lambda name: bool(find(name)), notes)
        listed = [*dict.fromkeys(chain(*given.values()))]
        matched, covered = sum(map(bool, map(find, listed))), len({*chain(*map(find, listed))})
        told = (
            f"{path} has {counted(len(given), 'set')}. Of their {counted(len(listed), 'gene')}, "
            f"{matched:,} ({matched / len(listed):.0%}) were clustered here, which are "
            f"{covered / len(genes):.0%} of those {len(genes):,}."
        )
        if max(matched / len(listed), covered / len(genes)) < _HARDLY_ANY:
            cause = likely_cause(keys, [name for name in listed if not find(name)])
            notes.warn(
                f"{told} {cause} Give sets with names such as {examples(keys[:2])}.".replace(
                    "  ", " "
                )
            )
        else:
            notes.say(told)
        sets += [
            (name, path.name, sorted({*chain(*map(find, its))})) for name, its in given.items()
        ]
    distinct = {(name, *members): (name, file, members) for name, file, members in sets if members}
    counts = Counter(name for name, _, _ in distinct.values())
    names = [name + f" ({file})" * (counts[name] > 1) for name, file, _ in distinct.values()]
    rows = [members for _, _, members in distinct.values()]
    columns, starts = np.fromiter(chain(*rows), int), np.cumsum([0, *map(len, rows)])
    members = csr_array((np.ones(len(columns), int), columns, starts), (len(rows), len(genes)))
    return Collection(genes, gene_of, names, members)
