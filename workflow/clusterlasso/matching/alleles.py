"""The same alleles in two files: in either order, and on either strand."""

from collections.abc import Iterable

import numpy as np

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
UNKNOWN = ("0", ".")  # PLINK's mark for an allele that it never saw
MATCHED, FLIPPED, OTHER_STRAND = "matched", "flipped (alleles swapped)", "on the other strand"
AMBIGUOUS, CONFLICTING = "strand-ambiguous (A/T or C/G)", "with other alleles"
SHOWS_STRAND = "a SNP whose alleles show the strand"
BY_FREQUENCY, UNRESOLVED = "oriented by frequency", "of unknown strand"
_STRAY = 0.05  # so few of a file's variants on another strand than the rest are single errors
_TELLING_FREQUENCY = (
    0.4  # above this minor allele frequency, populations differ by more than strands
)
# How far a variant's mean allele count may lie from the training data's:
_POPULATION_LEEWAY = 0.3  # for a difference between the populations,
_STANDARD_ERRORS = 3  # and for sampling, under Hardy-Weinberg equilibrium


def other_strand_share(found: Iterable[list[str]]) -> float:
    """Of the variants whose alleles show their strand, given their marks."""
    clear = [OTHER_STRAND in marks for marks in found if SHOWS_STRAND in marks]
    return float(np.mean(clear)) if clear else 0.0


def on_its_strand(
    marks: list[str], share: float, our_mean: float, their_mean: float, calls: int
) -> list[str]:
    """An A/T or C/G variant follows the `share` of others that are on the other strand. Where
    those disagree, its minor allele must be the same in both files."""
    if AMBIGUOUS not in marks or share <= _STRAY:
        return marks
    is_turned = True
    if share < 1 - _STRAY:
        error = np.sqrt(our_mean * (1 - our_mean / 2) / max(calls, 1))
        least = 1 - 2 * _TELLING_FREQUENCY
        if not calls or abs(our_mean - 1) < least or abs(their_mean - 1) < max(least, 2 * error):
            return [AMBIGUOUS, UNRESOLVED]
        is_turned, marks = (our_mean > 1) != (their_mean > 1), [*marks, BY_FREQUENCY]
    return [*({*marks} ^ {FLIPPED, OTHER_STRAND})] if is_turned else marks


def is_plausible(counts: np.ndarray, mean: float, leeway: float = _POPULATION_LEEWAY) -> bool:
    """Whether these could come from a population with about the training data's mean."""
    seen = counts[~np.isnan(counts)]
    error = np.sqrt(mean * (1 - mean / 2) / max(len(seen), 1))
    return not seen.size or bool(abs(seen.mean() - mean) <= leeway + _STANDARD_ERRORS * error)


def compare_alleles(ours: tuple[str, str], theirs: tuple[str, str]) -> tuple[list[str], str]:
    """The marks and, if theirs is only one of the alleles that we count together, that one."""
    if "," in ours[0] and "," not in theirs[0]:
        for allele in ours[0].split(","):
            if _trimmed(allele, ours[1]) == _trimmed(*theirs):
                return [MATCHED], allele
    return _compare(ours, theirs), ""


def _trimmed(counted: str, other: str) -> tuple[str, str]:
    """Without the last bases that both share, which a site's other alleles may have called for."""
    counted, other = counted.upper(), other.upper()
    while min(len(counted), len(other)) > 1 and counted[-1] == other[-1] and "," not in counted:
        counted, other = counted[:-1], other[:-1]
    return counted, other


def _compare(ours: tuple[str, str], theirs: tuple[str, str]) -> list[str]:
    """Each is (counted, other)."""
    ours, theirs = _trimmed(*ours), _trimmed(*theirs)
    is_snp = all(allele in ("A", "C", "G", "T") for allele in ours)
    opposite = ours[0].translate(_COMPLEMENT), ours[1].translate(_COMPLEMENT)
    is_ambiguous = any({*pair} in ({"A", "T"}, {"C", "G"}) for pair in (ours, theirs))
    strand = [AMBIGUOUS] if is_ambiguous else [SHOWS_STRAND] * is_snp
    readings = [(ours, []), (ours[::-1], [FLIPPED])]
    if is_snp:
        readings += [(opposite, [OTHER_STRAND]), (opposite[::-1], [OTHER_STRAND, FLIPPED])]
    for alleles, marks in readings:
        known = [(a, b) for a, b in zip(alleles, theirs, strict=True) if not {a, b} & {*UNKNOWN}]
        # Two .raw files name one allele each, and if those differ, one counts the other's other.
        only_counted = bool(marks) and ours[1] in UNKNOWN and theirs[1] in UNKNOWN
        if alleles == theirs or ((known or only_counted) and all(a == b for a, b in known)):
            return [MATCHED, *marks, *strand]
    return [CONFLICTING]
