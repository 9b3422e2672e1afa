"""The variants of new samples, matched to those of a training set by id or site, and by allele."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from clusterlasso.errors import counted
from clusterlasso.matching.alleles import (
    AMBIGUOUS,
    BY_FREQUENCY,
    CONFLICTING,
    FLIPPED,
    MATCHED,
    OTHER_STRAND,
    UNKNOWN,
    UNRESOLVED,
    compare_alleles,
    is_plausible,
    on_its_strand,
    other_strand_share,
)
from clusterlasso.matching.causes import likely_cause
from clusterlasso.matching.chromosomes import is_vcf, plain_chromosome, same_chromosomes
from clusterlasso.notes import Notes
from clusterlasso.readers.shapes import Genotypes, VariantBlock
from clusterlasso.records.dataset import Catalogue

RENUMBERED = "on a chromosome of another name, such as PLINK's 23 for X"
_WITNESSES = 2000  # variants, evenly spaced, that show a file's strand beside those that are needed


class Candidate(NamedTuple):
    marks: list[str]
    column: int  # of the file
    chromosome: str
    allele: str = ""  # the one that it gives, of several that training counted together
    added: tuple[int, ...] = ()  # the columns that give the others
    seen: tuple[float, int] = (0.0, 0)  # if it is ambiguous: its mean count as matched, and calls


def match_variants(
    file: Genotypes, rows: np.ndarray, training: Catalogue, needed: np.ndarray
) -> dict[int, Candidate]:
    """By id, or by site where either id is missing, repeated or made of the site."""
    p = len(training.names)
    looked_for = np.union1d(needed, np.arange(0, p, p // _WITNESSES + 1)).astype(int)
    candidates, chromosomes = _candidates(file, rows, training, looked_for)
    ours = set(training.var["chromosome"])
    same = {*same_chromosomes(ours, chromosomes)}
    same |= {pair[::-1] for pair in same_chromosomes(chromosomes, ours)}
    found = {}
    for j, options in candidates.items():
        chromosome = training.var["chromosome"][j]
        usable = [
            c for c in options if RENUMBERED not in c.marks or (chromosome, c.chromosome) in same
        ]
        if usable:
            best = min(usable, key=_recoding_needed)
            others = {c.allele: c.column for c in usable if c.allele not in ("", best.allele)}
            found[j] = best._replace(added=tuple(others.values()) if best.allele else ())
    share, means = other_strand_share(one.marks for one in found.values()), training.var["mean"]
    return {
        j: found[j]._replace(marks=on_its_strand(found[j].marks, share, means[j], *found[j].seen))
        for j in needed.tolist()
        if j in found
    }


def _candidates(
    file: Genotypes, rows: np.ndarray, training: Catalogue, needed: np.ndarray
) -> tuple[dict[int, list[Candidate]], set[str]]:
    """Those of the same id or position, on whichever chromosome. Also the file's chromosomes."""
    var, wanted = training.var, _by_id_and_position(training, needed)
    has_reference = _knows_reference(training.details.file) and _knows_reference(str(file.path))

    def candidate(block: VariantBlock, c: int, j: int, has_the_id: bool) -> Candidate:
        ours = var["counted_allele"][j], var["other_allele"][j]
        marks, allele = compare_alleles(ours, (block.counted[c], block.other[c]))
        # A>AT and AT>A are different variants, even under one rsID, unless a file's order of
        # alleles is free.
        is_indel = len(ours[0]) != len(ours[1]) and set(ours).isdisjoint(UNKNOWN)
        seen = 0.0, 0
        if AMBIGUOUS in marks or (FLIPPED in marks and is_indel):
            counts = _recoded(block.counts[rows, c], FLIPPED in marks)
            calls = int(np.count_nonzero(~np.isnan(counts)))
            seen = float(np.nansum(counts)) / max(calls, 1), calls
            if is_indel and (has_reference or not is_plausible(counts, var["mean"][j])):
                marks = [CONFLICTING]
        names = {plain_chromosome(name) for name in (block.chromosomes[c], var["chromosome"][j])}
        marks = marks + [RENUMBERED] * (not has_the_id and len(names) > 1)
        return Candidate(marks, first + c, block.chromosomes[c], allele, (), seen)

    candidates, chromosomes, first = defaultdict[int, list[Candidate]](list), set[str](), 0
    for block in file.blocks():
        chromosomes.update(block.chromosomes)
        for c, (name, position) in enumerate(zip(block.ids, block.positions, strict=True)):
            keys = {name, _without_allele(name, block.counted[c])}
            by_id = [j for key in keys for j in wanted.get(key, ())]
            by_site = [
                j
                for j in (wanted.get(position, ()) if position > 0 else ())
                if _is_site(training.names[j], position) or _is_site(name, position)
            ]
            for j in dict.fromkeys(by_id + by_site):
                candidates[j].append(candidate(block, c, j, j in by_id))
        first += len(block.ids)
    return candidates, chromosomes


def describe_variants(start: str, found: list[list[str]], total: int, notes: Notes) -> None:
    """`found` has the marks of those that have any. `start` says whose variants they are."""
    tally = Counter(mark for marks in found for mark in marks)
    marks = [MATCHED, FLIPPED, AMBIGUOUS, OTHER_STRAND]
    marks += [mark for mark in (RENUMBERED, CONFLICTING) if tally[mark]]
    counts = ", ".join(f"{tally[mark]:,} {mark}" for mark in marks)
    notes.say(f"{start}: {counts}, {total - tally[MATCHED]:,} absent.")
    ambiguous = [marks for marks in found if AMBIGUOUS in marks]
    if tally[BY_FREQUENCY] or tally[UNRESOLVED]:
        notes.warn(
            "The two files are on the same strand for some variants and not for others. So the "
            f"strand of {counted(tally[BY_FREQUENCY], 'A/T or C/G variant')} was told by the "
            f"allele frequencies, and {tally[UNRESOLVED]:,} for which those do not tell were left "
            "out. Align both files to one reference."
        )
    elif ambiguous:
        strand = "the other" if OTHER_STRAND in ambiguous[0] else "the same"
        notes.say(f"Strand-ambiguous variants were taken to be on {strand} strand, as others are.")


def why_absent(lacking: np.ndarray, found: list[list[str]], theirs: list[str]) -> str:
    """`lacking` are our names, `found` any marks that those have, and `theirs` some of the ids."""
    if 2 * sum(CONFLICTING in marks for marks in found) > len(lacking):
        return "Most are there with other alleles. Check the genome build and the alleles' coding."
    return likely_cause(lacking.tolist(), theirs) or (
        "The files may be of different arrays, imputations or genome builds."
    )


def matched_counts(
    file: Genotypes, rows: np.ndarray, found: dict[int, Candidate]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In blocks: the training data's features that are matched, and samples × their counts."""
    matched = [
        (column, j, FLIPPED in candidate.marks)
        for j, candidate in found.items()
        if MATCHED in candidate.marks
        for column in (candidate.column, *candidate.added)
    ]
    columns, features, flipped = np.array(sorted(matched), int).reshape(-1, 3).T
    first, sums = 0, {j: np.zeros(len(rows)) for j, candidate in found.items() if candidate.added}
    for block in file.blocks():
        here = slice(*np.searchsorted(columns, [first, first + len(block.ids)]))
        counts = _recoded(block.counts[np.ix_(rows, columns[here] - first)], flipped[here])
        is_part = np.isin(features[here], list(sums))
        for j, part in zip(features[here][is_part], counts.T[is_part], strict=True):
            sums[j] += part
        yield features[here][~is_part], counts[:, ~is_part]
        first += len(block.ids)
    if sums:
        yield np.array(list(sums)), np.column_stack(list(sums.values()))


def _recoded(counts: np.ndarray, flipped: np.ndarray | bool) -> np.ndarray:
    """Of the training data's counted allele, with NaN where a call is missing."""
    return np.where(counts < 0, np.nan, np.where(flipped, 2 - counts, counts))


def _by_id_and_position(training: Catalogue, needed: np.ndarray) -> dict[object, list[int]]:
    var, wanted = training.var, dict[object, list[int]]()
    for j in needed.tolist():
        name = training.names[j]
        for key in {name, _without_allele(name, var["counted_allele"][j]), int(var["position"][j])}:
            wanted.setdefault(key, []).append(j)
    return wanted


def _without_allele(name: str, counted: str) -> str:
    """Without the allele that a .raw file appends."""
    return name.partition("(/")[0].removesuffix(f"_{counted}") if "_" in name else name


def _is_site(name: str, position: int) -> bool:
    return name == "." or re.search(rf"\w[:_]{position}([:_]|$)", name) is not None


def _knows_reference(path: str) -> bool:
    return is_vcf(path) or path.endswith(".pgen")


def _recoding_needed(found: Candidate) -> tuple[bool, ...]:
    """Of several candidates, the one that needs the least wins."""
    marks = found.marks
    return MATCHED not in marks, OTHER_STRAND in marks, FLIPPED in marks, bool(found.allele)
