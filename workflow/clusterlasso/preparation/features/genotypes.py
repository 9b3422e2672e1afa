"""Name and filter variants as they stream past."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from clusterlasso.errors import counted
from clusterlasso.limits import EXACT_DOSAGES, check_shape
from clusterlasso.notes import MATRIX, Notes
from clusterlasso.preparation.features.filters import FeatureFilters, top_by_variance
from clusterlasso.preparation.features.sample_quality import Gaps, name_poor_samples
from clusterlasso.preparation.features.value_checks import describe_values
from clusterlasso.preparation.options import Filter
from clusterlasso.progress import progress
from clusterlasso.readers.shapes import Genotypes, VariantBlock
from clusterlasso.readers.text.names import unique_names

VARIANT_COLUMNS = ("chromosome", "position", "counted_allele", "other_allele")
_FLOAT32_ROUNDING = 1e-6  # so that a declared 0.7 passes a limit of 0.7


def site_name(chromosome: str, position: int, other: str, counted_allele: str) -> str:
    return f"{chromosome}:{position}:{other}:{counted_allele}"


def variant_names(ids: list[str], table: dict[str, np.ndarray], repeated: set[str]) -> list[str]:
    """`.` becomes the site's name, and a repeated id gets that as a suffix.

    So a name depends on neither the order of the file nor the filters.
    """
    names = list(ids)
    for j, name in enumerate(ids):
        if name == "." or name in repeated:
            chromosome, position, counted_allele, other = (table[c][j] for c in VARIANT_COLUMNS)
            site = site_name(chromosome, position, other, counted_allele)
            names[j] = site if name == "." else f"{name}:{site}"
    return unique_names(names)


def filter_genotypes(
    file: Genotypes,
    rows: np.ndarray,
    rules: Filter,
    exclude: list[str],
    write: Callable[[np.ndarray], None],
    notes: Notes,
) -> tuple[list[str], dict[str, np.ndarray], int]:
    """Pass the kept columns to `write`. Gives their names, their table, and how many were
    renamed."""
    wanted = None
    filters = FeatureFilters(file, exclude, rules)
    if rules.top_variance is not None:  # needs a pass of its own
        first_pass = [
            (keep, variance)
            for _, keep, (_, _, variance) in _filtered_blocks(file, rows, rules, filters)
        ]
        keep, variance = (np.concatenate(parts) for parts in zip(*first_pass, strict=True))
        wanted = top_by_variance(filters, keep, variance, rules.top_variance)

    ids: list[str] = []
    kept, gaps, multi_allelic, start = [], Gaps(len(rows)), 0, 0
    zeros, low, high, mixed, has_fractions = 0, 2, 0, np.zeros(len(rows), int), False
    parts: dict[str, list] = {name: [] for name in (*VARIANT_COLUMNS, "mean", "missing")}
    this_pass = filters if wanted is None else FeatureFilters(file, exclude, rules)
    for block, keep, (mean, missing, _) in _filtered_blocks(file, rows, rules, this_pass):
        keep = keep if wanted is None else wanted[start : start + len(keep)]
        start += len(keep)
        write(counts := block.counts if keep.all() else block.counts[:, keep])
        zeros = zeros + int(np.count_nonzero(counts == 0))
        high = max(high, counts.max(initial=0))
        low = min(low, counts.min(initial=2, where=counts >= 0)) if low else 0
        gaps.add(block.counts[:, keep & (missing > 0)] < 0)
        has_fractions |= counts.dtype != np.int8
        is_mixed = (counts if counts.dtype == np.int8 else counts.round()) == 1
        mixed += is_mixed.view(np.uint8).sum(axis=1, dtype=np.uint16)  # a block is narrower
        ids += block.ids
        kept.append(keep)
        multi_allelic += sum("," in allele for allele in block.counted)
        chromosomes, counted_alleles, other_alleles = (
            np.array(cells, object) for cells in (block.chromosomes, block.counted, block.other)
        )
        positions = np.array(block.positions, np.int64).clip(0)
        columns = chromosomes, positions, counted_alleles, other_alleles, mean, missing
        for part, column in zip(parts.values(), columns, strict=True):
            part.append(column)
    filters.report(gaps.counts, rows, notes)
    variants, samples = int(sum(map(np.count_nonzero, kept))), np.array(file.samples, object)[rows]
    name_poor_samples(file.path, samples, variants, gaps, mixed, notes)
    seen = variants * len(rows)
    shares = zeros / (seen - gaps.counts.sum()), gaps.counts.sum() / seen
    if has_fractions and seen > EXACT_DOSAGES:
        notes.say("The dosages are kept to two decimals, in a byte each.")
    notes.record(MATRIX, "Allele counts, as kept", describe_values(low, high, *shares))

    table = {name: np.concatenate(part) for name, part in parts.items()}
    repeated = {name for name, count in Counter(ids).items() if count > 1}
    names, keep = variant_names(ids, table, repeated), np.concatenate(kept)
    if multi_allelic:
        notes.say(
            f"At {counted(multi_allelic, 'multi-allelic site')}, all alternative alleles were "
            "counted together."
        )
    if renamed := sum(new != old for new, old in zip(names, ids, strict=True)):
        notes.say(f"Named {counted(renamed, 'variant')} with a missing or repeated id by site.")
    table = {name: column[keep] for name, column in table.items()}
    if unplaced := int(np.count_nonzero(table["position"] == 0)):
        notes.say(f"{counted(unplaced, 'kept variant')} without a position stayed in file order.")
    return [names[j] for j in np.flatnonzero(keep)], table, renamed


def _filtered_blocks(
    file: Genotypes, rows: np.ndarray, rules: Filter, filters: FeatureFilters
) -> Iterator[tuple[VariantBlock, np.ndarray, tuple[np.ndarray, ...]]]:
    n, min_maf = len(rows), rules.min_maf
    all_rows = np.array_equal(rows, np.arange(len(file.samples)))
    check_shape(file.path, n, file.variant_count or 0)
    with progress("variants read", file.variant_count) as advance:
        for block in file.blocks():
            block.counts = counts = compact(
                block.counts.T if all_rows else block.counts.T.take(rows, axis=1)
            ).T
            missing, sums, squares, constant = _column_sums(counts)
            seen = np.maximum(n - missing, 1)
            mean = sums / seen
            variance = (squares - seen * mean**2) / n
            rare = np.minimum(mean, 2 - mean) / 2 < min_maf - 1e-12
            keep = filters.too_incomplete(filters.named(block.ids), missing / n, rules.max_missing)
            keep = filters.drop(keep, constant, "constant")
            keep = filters.drop(
                keep, rare, f"with a minor allele frequency under {min_maf:g}", "min_maf"
            )
            poor = _quality(block, mean, variance * n / seen) < rules.min_info
            keep = filters.drop(
                keep, poor, f"with an imputation quality under {rules.min_info:g}", "min_info"
            )
            check_shape(file.path, n, filters.seen)
            advance(len(keep))
            yield block, keep, (mean, missing, variance)


def _quality(block: VariantBlock, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """As declared or else, for dosages, MaCH's r² = Var(dosage) / 2p(1 − p). Calls have 1."""
    quality = np.ones(len(mean))
    if block.counts.dtype != np.int8:
        has_fractions = (block.counts != block.counts.round()).any(axis=0)
        np.divide(variance, mean * (1 - mean / 2), out=quality, where=has_fractions)
    declared = np.array(block.quality or np.nan)
    return np.where(np.isnan(declared), quality, declared + _FLOAT32_ROUNDING)


def _column_sums(counts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each variant's missing values, the sum and the sum of squares of the others, and whether
    those are all the same."""
    if counts.dtype == np.int8:  # their bits are 01, 10, or all ones if missing
        rows = np.pad(counts.T, ((0, 0), (0, -len(counts) % 8))) if len(counts) % 8 else counts.T
        words = np.ascontiguousarray(rows).view(np.uint64)
        missing, ones, twos = (
            np.bitwise_count(words & np.uint64(bit * 0x0101010101010101))
            .sum(1, np.uint32)
            .astype(int)
            for bit in (4, 1, 2)
        )
        ones, twos, seen = ones - missing, twos - missing, len(counts) - missing
        constant = (ones + twos == 0) | (ones == seen) | (twos == seen)
        return missing, ones + 2 * twos, ones + 4 * twos, constant
    gaps = counts < 0
    missing = np.count_nonzero(gaps, axis=0) if gaps.any() else np.zeros(counts.shape[1], int)
    constant = ((counts == counts.max(axis=0)) | gaps).all(axis=0)
    # A missing value is −1, so it has taken 1 from the sum and added 1 to the squares.
    sums = counts.sum(axis=0, dtype=float), np.square(counts).sum(axis=0, dtype=float)
    return missing, sums[0] + missing, sums[1] - missing, constant


def compact(counts: np.ndarray) -> np.ndarray:
    """One byte for each genotype unless there are fractions, and -1 for all that are missing."""
    counts = np.maximum(counts, -1) if counts.min(initial=0) < -1 else counts
    if counts.dtype != np.int8 and any((row != row.round()).any() for row in counts):
        return counts.astype(np.float32, copy=False)
    return counts.astype(np.int8, copy=False)
