"""Genotypes that are split over files, each with its own order of the samples."""

from collections.abc import Iterator
from dataclasses import replace

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.causes import near_miss
from clusterlasso.matching.chromosomes import plain_chromosome
from clusterlasso.notes import MATCHED, Notes
from clusterlasso.readers.samples.ids import paired_ids, require_distinct
from clusterlasso.readers.samples.oxford import id_forms
from clusterlasso.readers.shapes import Genotypes, VariantBlock


def joined_parts(parts: list[Genotypes], notes: Notes) -> Genotypes:
    """The samples that all have, in the order and with the columns of the first."""
    first, places = parts[0], [_places(parts[0], part, notes) for part in parts]
    kept = [
        i for i in range(len(first.samples)) if all(part_places[i] >= 0 for part_places in places)
    ]
    if not kept:
        raise InputError(f"No sample of {first.path} is in all of the other files. Check them.")
    rows = [[part_places[i] for i in kept] for part_places in places]
    for part, part_rows in zip(parts, rows, strict=True):
        if part.has_ids and len(parts) < 4:
            notes.record(MATCHED, part.path, examples(part.samples[i] for i in part_rows))

    def blocks() -> Iterator[VariantBlock]:
        earlier = set[int]()
        for part, part_rows in zip(parts, rows, strict=True):
            as_it_is = part_rows == list(range(len(part.samples)))
            for block in _without_repeats(part, earlier, notes):
                yield block if as_it_is else replace(block, counts=block.counts.T[:, part_rows].T)

    counts, kinds = [part.variant_count for part in parts], {p.description: 0 for p in parts}
    return replace(
        first,
        description=f"{' and '.join(kinds)}, in {len(parts)} files up to {parts[-1].path}",
        samples=[first.samples[i] for i in kept],
        sample_columns={k: [cells[i] for i in kept] for k, cells in first.sample_columns.items()},
        rereadable=False,
        blocks=blocks,
        variant_count=None if None in counts else sum(filter(None, counts)),
    )


def _without_repeats(part: Genotypes, earlier: set[int], notes: Notes) -> Iterator[VariantBlock]:
    """Chunks of a chromosome often overlap. `earlier` has the hashes of the earlier files'
    variants, and gains this one's. A hash takes a third of the memory of what it stands for."""
    hashes, repeated = set[int](), list[str]()
    for block in part.blocks():
        plain = {name: plain_chromosome(name) for name in set(block.chromosomes)}
        chromosomes = map(plain.get, block.chromosomes)
        # Each .bim orders a SNP's alleles for itself, but A>AT is not AT>A.
        pairs = zip(block.counted, block.other, strict=True)
        alleles = ((b, a) if len(a) == len(b) and b < a else (a, b) for a, b in pairs)
        keys = [*map(hash, zip(block.ids, chromosomes, block.positions, alleles, strict=True))]
        is_new = [
            key not in earlier or (name == "." and position <= 0)
            for key, name, position in zip(keys, block.ids, block.positions, strict=True)
        ]
        hashes.update(keys)
        repeated += [name for name, new in zip(block.ids, is_new, strict=True) if not new]
        if any(is_new):
            yield block if all(is_new) else block.only(is_new)
    earlier |= hashes
    notes.leave_out("variant", repeated, f"of {part.path} that an earlier file has too")


def _places(first: Genotypes, part: Genotypes, notes: Notes) -> list[int]:
    """For each sample of the first file, its row in this one, or -1."""
    if not (first.has_ids and part.has_ids):
        if first.has_ids != part.has_ids or len(first.samples) != len(part.samples):
            raise InputError(
                f"{first.path} and {part.path} cannot be matched: files without sample ids need "
                "the same samples in the same order. Convert them to a format with ids."
            )
        return list(range(len(part.samples)))
    require_distinct(part.path, part.samples)
    forms = [
        [file.samples, paired_ids(file.sample_columns) or []]
        + (id_forms(file.sample_columns) if file.oxford else [])
        for file in (first, part)
    ]
    ours, theirs = max(
        ((a, b) for a in forms[0] for b in forms[1]), key=lambda pair: len({*pair[0]} & {*pair[1]})
    )
    row_of = {name: i for i, name in enumerate(theirs)}
    if row_of.keys().isdisjoint(ours):
        raise InputError(
            f"{first.path} and {part.path} share no sample: the first has {examples(ours, 3)}, the "
            f"second {examples(theirs, 3)}. {near_miss(ours, theirs)}Files may be split by variant "
            "only. Make the ids agree, or merge files of different samples with plink or bcftools."
        )
    for here, ids, there, others in (
        (first, ours, part, {*theirs}),
        (part, theirs, first, {*ours}),
    ):
        if absent := [name for name in ids if name not in others]:
            notes.leave_out("sample", absent, f"not in {there.path}")
            notes.warn(
                f"Left out {counted(len(absent), 'sample')} of {here.path} that {there.path} "
                f"lacks: {examples(absent)}. To keep them, export every file with all samples."
            )
    return [row_of.get(name, -1) for name in ours]
