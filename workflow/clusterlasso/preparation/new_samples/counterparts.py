"""The features of one prepared dataset, found again in another."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from clusterlasso.matching.alleles import FLIPPED, MATCHED
from clusterlasso.matching.causes import likely_cause, warn_of_unmatched
from clusterlasso.matching.genes import Named, match_genes
from clusterlasso.notes import Notes
from clusterlasso.preparation.new_samples.variants import (
    describe_variants,
    match_variants,
    why_absent,
)
from clusterlasso.readers.shapes import Genotypes, VariantBlock
from clusterlasso.records.dataset import Catalogue, Counterparts

_LACKS = "The second cohort lacks {} features of the discovery"


def variant_counterparts(
    ours: Catalogue,
    theirs: Catalogue,
    their_blocks: Callable[[], Iterable[np.ndarray]],
    their_rows: np.ndarray,
    notes: Notes,
) -> Counterparts:
    """As `predict` matches them."""

    def blocks() -> Iterator[VariantBlock]:
        first, var = 0, theirs.var
        columns = theirs.names, var["chromosome"], var["position"]
        for counts in their_blocks():
            span, first = slice(first, first + counts.shape[1]), first + counts.shape[1]
            cells = (*columns, var["counted_allele"], var["other_allele"])
            yield VariantBlock(counts, *(column[span].tolist() for column in cells))

    file = Genotypes(path=Path(theirs.details.file), description="", samples=[], blocks=blocks)
    found = match_variants(file, their_rows, ours, np.arange(len(ours.names)))
    matches = _unmatched(ours.names, theirs.names)
    for j, candidate in found.items():
        if MATCHED in candidate.marks and not candidate.added:
            matches.columns[j] = candidate.column
            matches.signs[j] = -1 if FLIPPED in candidate.marks else 1
    start, lacking = f"Of the discovery's {len(ours.names):,} variants", matches.columns < 0
    describe_variants(start, [one.marks for one in found.values()], len(ours.names), notes)
    marks = [one.marks for j, one in found.items() if lacking[j]]
    cause = why_absent(ours.names[lacking], marks, _unused(matches))
    warn_of_unmatched(_LACKS, int(lacking.sum()), len(lacking), cause, notes)
    return matches


def gene_counterparts(
    ours: Named, theirs: Named, our_sds: np.ndarray, their_means: np.ndarray, notes: Notes
) -> Counterparts:
    matches, found = _unmatched(ours.ids, theirs.ids), match_genes(ours, theirs, their_means)
    matches.columns, matches.sds = found.columns, np.where(found.by_symbol, our_sds, np.nan)
    if found.distrusts_ids:
        notes.say("The same ids have other symbols in the two datasets, so the ids were not used.")
    lacking = ours.ids[found.columns < 0].tolist()
    notes.say(
        f"Of the discovery's {len(ours.ids):,} features, "
        f"{len(ours.ids) - len(lacking) - found.by_symbol.sum():,} were matched by id and "
        f"{found.by_symbol.sum():,} by symbol."
    )
    cause = likely_cause(lacking, _unused(matches)) or "Its platform or its filters may lack them."
    warn_of_unmatched(_LACKS, len(lacking), len(ours.ids), cause, notes)
    return matches


def _unused(matches: Counterparts) -> list[str]:
    return np.delete(matches.their_names, matches.columns[matches.columns >= 0]).tolist()


def _unmatched(names: np.ndarray, their_names: np.ndarray) -> Counterparts:
    count = len(names)
    return Counterparts(
        names, their_names, np.full(count, -1), np.ones(count), np.full(count, np.nan)
    )
