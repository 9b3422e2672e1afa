"""The many spellings of a chromosome, and of a genome's build."""

import re
from collections.abc import Collection
from itertools import count

import numpy as np

PLINK_CODES = {"23": "X", "24": "Y", "25": "X", "26": "MT", "XY": "X", "PAR1": "X", "PAR2": "X"}
_STANDARD = r"\d+|[XYZW]|XY|MT|PAR[12]|[IVX]+"
_HUMAN_AUTOSOMES, _FEWEST_AUTOSOMES = 22, 18  # the latter are the pig's
_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_ROMAN = {"X" * (k // 10) + _UNITS[k % 10]: str(k) for k in range(1, 40)}
_MITOCHONDRION = 20_000  # bases, which no vertebrate's exceeds by much
_NOT_PSEUDOAUTOSOMAL = 3e6, 85e6  # of the human X, in any build
_HUMAN_BUILDS = {
    "GRCh38": r"GRCh38|hg38|b38|hs38\w*",
    "GRCh37": r"GRCh37|hg19|b37|hs37\w*",
    "NCBI36": r"NCBI36|hg18|b36",
}


def plain_chromosome(name: str) -> str:
    name = name.upper().removeprefix("CHR").lstrip("_0") or "0"
    return "MT" if name in ("M", "MITO") else name


def human_build(build: str | None) -> str | None:
    """Its standard name, if it is human. A patch, as in GRCh38.p14, moves no position."""
    found = (
        name
        for name, spellings in _HUMAN_BUILDS.items()
        if re.fullmatch(rf"(?i)({spellings})([._-]?p\d+)?", build or "")
    )
    return next(found, None)


def is_vcf(path: str) -> bool:
    return re.search(r"\.[vb]cf(\.\w+)?$", path) is not None


def same_chromosomes(
    ours: Collection[str], theirs: Collection[str], has_plink_codes: bool = True
) -> list[tuple[str, str]]:
    """The pairs of one of the variants' chromosomes and its name in another file, the best last.

    `has_plink_codes` if the variants' format numbers X after the last autosome of any species.
    """
    x_is_ten = not {"IX", "XI"}.isdisjoint(map(plain_chromosome, [*ours, *theirs]))

    def key(name: str) -> str:
        if human := re.fullmatch(r"NC_0000([01]\d|2[0-4])\.\d+", name):
            return PLINK_CODES.get(human[1], human[1].lstrip("0"))
        name = plain_chromosome(name)
        return name if name == "X" and not x_is_ten else _ROMAN.get(name, name)

    known: dict[str, list[str]] = {}
    for name in sorted(theirs):
        known.setdefault(key(name), []).append(name)
    is_roman = any(plain_chromosome(name) in ("I", "V") for name in theirs)
    codes = _codes(set(map(key, ours)), set(known), has_plink_codes, is_roman)
    pairs = [
        (name, their_name)
        for name in ours
        for their_name in known.get(key(name)) or known.get(codes.get(key(name), ""), [])
    ]
    return sorted(pairs, key=lambda pair: pair[0] == pair[1])


def match_chromosomes(
    ours: Collection[str], theirs: Collection[str], has_plink_codes: bool = True
) -> dict[str, str]:
    """For each of the variants' chromosomes that has one, its name in a file of genes."""
    found = dict(same_chromosomes(ours, theirs, has_plink_codes))
    return {name: found[name] for name in ours if name in found}


def standard_names(
    chromosomes: np.ndarray, positions: np.ndarray, source: str, build: str | None
) -> dict[str, str]:
    """Each chromosome as the catalogues spell it, with no other file to go by.

    PLINK's numbers for the human X, Y and MT are autosomes in sheep, cattle or dogs. They are
    taken for its codes only if nothing speaks against that.
    """
    plain = {name: plain_chromosome(name) for name in set(chromosomes)}
    numbers = {int(name) for name in plain.values() if name.isdecimal()}

    def on(code: str) -> np.ndarray:
        return positions[np.isin(chromosomes, [name for name in plain if plain[name] == code])]

    low, high = _NOT_PSEUDOAUTOSOMAL
    is_another_species = not human_build(build) and (
        ("X" in plain.values() and bool(numbers & {23, 24, 25, 26}))
        or max(numbers, default=0) > _HUMAN_AUTOSOMES + 4
        or (bool(build) and not numbers.isdisjoint({22, 24, 25}))
        or (is_vcf(source) and bool(numbers & {25, 26}))
        or (on("26") > _MITOCHONDRION).any()
        or 2 * np.count_nonzero((low < on("25")) & (on("25") < high)) > len(on("25"))
    )
    codes = {k: v for k, v in PLINK_CODES.items() if not (is_another_species and k.isdecimal())}
    return {
        name: codes.get(spelling, spelling) if re.fullmatch(_STANDARD, spelling) else name
        for name, spelling in plain.items()
    }


def shared_prefix(names: Collection[str]) -> str:
    """The letters before the numbers of most chromosomes, as in Gm01, if each number is one's."""
    found = [
        match.groups() for name in set(names) if (match := re.fullmatch(r"(\D+)(\d\d?)", name))
    ]
    prefix = max(sorted({p for p, _ in found}), key=[p for p, _ in found].count, default="")
    numbers = [int(number) for letters, number in found if letters == prefix]
    is_clear = len(set(numbers)) == len(numbers) and not any(
        n.isdecimal() and int(n) for n in names
    )
    return prefix if is_clear else ""


def _codes(
    ours: set[str], theirs: set[str], has_plink_codes: bool, is_roman: bool
) -> dict[str, str]:
    """What the variants' numbers beyond the autosomes stand for. A list of some genes may lack the
    last autosome, so a number is taken for X only if nothing speaks against it."""
    numbers = {int(name) for name in ours if name.isdecimal()}
    last = max((int(name) for name in theirs if name.isdecimal()), default=0)
    named = {code: name for code, name in PLINK_CODES.items() if not code.isdecimal()}
    if "X" in ours:
        return named
    is_species = (last >= _FEWEST_AUTOSOMES or is_roman) and last + 1 != _HUMAN_AUTOSOMES
    has_autosomes_beyond = max(numbers, default=0) > last + 4 or {last + 2, last + 3} <= numbers
    if has_plink_codes and is_species and last + 1 in numbers and not has_autosomes_beyond:
        after = dict(zip(map(str, count(last + 1)), ("X", "Y", "X", "MT"), strict=False))
        return named | after
    is_human = last <= _HUMAN_AUTOSOMES and max(numbers, default=0) <= _HUMAN_AUTOSOMES + 4
    return PLINK_CODES if is_human else named
