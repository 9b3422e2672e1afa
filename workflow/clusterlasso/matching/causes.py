"""Why two lists of ids do not match, in words."""

import re
from collections import Counter
from collections.abc import Sequence

from clusterlasso.errors import examples
from clusterlasso.notes import Notes

MUCH = 0.2  # the share of unmatched things from which a warning gives the cause
_LOOKED_AT = 2000  # ids of each list
_EPIC_V2 = "methylation probes with EPICv2's suffixes"
_KINDS = {
    "Ensembl gene ids": r"ENS[A-Z]*G\d{6,}.*",
    "Ensembl transcript ids": r"ENS[A-Z]*T\d{6,}.*",
    "RefSeq accessions": r"[NX][MRP]_\d+.*",
    "Entrez ids or other numbers": r"\d+",
    "Affymetrix probe sets": r".+_[as]t",
    "Illumina probes": r"ILMN_\d+",
    "Agilent probes": r"A_\d+_P\d+",
    _EPIC_V2: r"cg\d+_[TB][CO]\d+",
    "methylation probes without suffixes": r"cg\d+",
    "UniProt accessions": r"[A-Z]\d[A-Z\d]{3}\d([A-Z][A-Z\d]{2}\d)?(-\d+)?(;.*)?",
    "rsIDs": r"rs\d+.*",
    "sites": r"\w+:\d+(:.*)?",
    "symbols or other names": r"(?s).*",
}


def warn_of_unmatched(start: str, lacking: int, total: int, cause: str, notes: Notes) -> None:
    """`start` is a sentence with a place for the amount."""
    if lacking > MUCH * total:
        amount = f"{lacking:,} of the {total:,}"
        notes.warn(f"{start.replace('{}', amount)} ({lacking / total:.0%}). {cause}".strip())


def likely_cause(ours: Sequence[str], theirs: Sequence[str]) -> str:
    """Of the features on either side that found no partner. Empty if the ids show none."""
    if not len(ours) or not len(theirs):
        return ""
    first, second = ([*ids[:: len(ids) // _LOOKED_AT + 1]] for ids in (ours, theirs))
    kinds = _kind(first), _kind(second)
    sides = [
        f"{k}, such as {examples(ids, 1)}"
        for k, ids in zip(kinds, (first[:1], second[:1]), strict=True)
    ]
    if kinds[0] != kinds[1]:
        remedy = "Use one kind of id, or give an annotation with the symbols."
        if _EPIC_V2 in kinds:
            remedy = "Remove the suffixes, and average the probes that then share a name."
        return f"One side has {sides[0]}, and the other {sides[1]}. {remedy}"
    species = [{re.sub(r"[GT]\d.*", "", name) for name in ids} for ids in (first, second)]
    if kinds[0].startswith("Ensembl") and species[0].isdisjoint(species[1]):
        return f"{first[0]!r} and {second[0]!r} are of different species. Map them to orthologues."
    folded = {name.casefold() for name in theirs}
    if 2 * sum(name.casefold() in folded for name in first) > min(len(first), len(theirs)):
        return "They differ in upper and lower case, as the symbols of two species do."
    return near_miss(first, second).strip()


def _kind(ids: list[str]) -> str:
    kinds = (next(k for k, form in _KINDS.items() if re.fullmatch(form, name)) for name in ids)
    return Counter(kinds).most_common(1)[0][0]


def near_miss(first: list[str], second: list[str]) -> str:
    """A sentence on the way in which two lists of ids nearly agree, or nothing."""
    ways = {
        "upper and lower case": str.casefold,
        "leading zeros or a final .0": lambda text: text.lstrip("0").removesuffix(".0"),
        "punctuation or R's X prefix": lambda text: re.sub(r"^X(?=\d)|[\W_]", "", text),
        "being doubled, as PLINK does": lambda text: re.sub(r"^(.+)[\W_]\1$", r"\1", text),
    }
    for way, simplify in ways.items():
        if {*map(simplify, first)} & {*map(simplify, second)} - {""}:
            return f"They seem to differ in {way}. "
    for short, long in ((first, second), (second, first)):
        if found := _extended(short, long):
            return f"They seem to differ by {found}. "
    by_digits = [
        {re.sub(r"\D+0*", " ", sample_id).strip(): sample_id for sample_id in ids}
        for ids in (first, second)
    ]
    shared = sorted(by_digits[0].keys() & by_digits[1].keys() - {""})
    if len(shared) > max(0.8 * min(len(first), len(second)), 2):
        pair = " against ".join(repr(id_of[shared[0]]) for id_of in by_digits)
        return f"They seem to differ by a prefix or suffix, as in {pair}. "
    return ""


def _extended(short: list[str], long: list[str]) -> str | None:
    """How most of the long ids extend one short id each."""
    known, found = set(short), {}
    lengths = sorted({len(short_id) for short_id in known} - {0}, reverse=True)[:20]
    for long_id in long[:200]:
        inside = (
            long_id[k : k + size]
            for size in lengths
            for k in range(min(len(long_id) - size + 1, 200))
        )
        if part := next(filter(known.__contains__, inside), None):
            found[part] = long_id
    if 2 * len(found) <= min(len(known), len(long), 200):
        return None
    part, long_id = next(iter(found.items()))
    way = "a suffix" if long_id.startswith(part) else "a prefix" if long_id.endswith(part) else None
    return f"{way or 'a prefix and a suffix'}: {part!r} is part of {long_id!r}"
