"""Transform, filter and impute an expression matrix, a block of features at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clusterlasso.design.low_counts import SMALLEST_GROUP, is_expressed, usual_least_cpm
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.limits import MAX_NAME_CHARACTERS, check_shape
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.filters import FeatureFilters, top_by_variance
from clusterlasso.preparation.features.value_checks import ValueSummary
from clusterlasso.preparation.options import OF_COUNTS, Filter
from clusterlasso.readers.layouts import layouts_of
from clusterlasso.readers.shapes import Expression
from clusterlasso.readers.text.names import date_like, unique_names
from clusterlasso.statistics.library_sizes import (
    Reference,
    evenly_spaced,
    log_cpm,
    normalise,
)

_BLOCK_CELLS, _LEAST_WIDTH = 250_000, 16  # a block stays in the processor's cache
_INFINITE = "is infinite or absurdly large. Write NA or, if it is the logarithm of 0, add 1 first"
_NEGATIVE = "is negative, so these are not counts or intensities. Remove the dataset's 'transform'"
_ZERO = "has no logarithm. Raise 'log2_offset' or, if it means missing, list it under 'missing'"
# Under this mean, adding 1 takes over a fifth off a doubling. A warning needs this share of those.
_NEAR_THE_OFFSET, _NOTABLE_SHARE = 3.0, 0.01


class Measurements:
    """The chosen samples of a matrix, dense or sparse, with its transform applied on reading."""

    def __init__(
        self,
        file: Expression,
        rows: np.ndarray,
        transform: str,
        notes: Notes,
        offset: float | None = None,
    ) -> None:
        """`offset` is the config's for the transform log2."""
        check_shape(file.path, len(rows), len(file.features))
        self.file, self.rows, self.transform = file, rows, transform
        self.has_counts, self.offset = transform in OF_COUNTS, offset
        self.summary = ValueSummary(len(rows) * len(file.features))
        sparse: Any = file.values
        self.values = sparse.tocsc() if hasattr(sparse, "tocsc") else file.values
        self.block_width = max(_BLOCK_CELLS // self.values.shape[0], _LEAST_WIDTH)
        self.names = _feature_names(file, notes)
        self.totals = np.zeros(len(rows))
        for features, block in self.raw_blocks(np.arange(len(self.names))):
            self._refuse(features, block, np.abs(block) > 1e100, _INFINITE)
            if transform != "none":
                self._refuse(features, block, block < 0, _NEGATIVE)
            if offset == 0:
                self._refuse(features, block, block == 0, _ZERO)
            self.totals += np.nansum(block, axis=1)
            self.summary.add(block)
        if self.has_counts and not self.totals.all():
            empty = examples(file.samples[row] for row in rows[self.totals == 0])
            raise InputError(f"{file.path}: the samples {empty} have no counts. Remove them.")
        self.library_sizes = self.totals  # until they are normalised

    def blocks(self, features: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Column numbers, and those columns in float64 with NaN where a value is missing."""
        for chosen, block in self.raw_blocks(features):
            yield chosen, self.transformed(block)

    def transformed(self, block: np.ndarray) -> np.ndarray:
        if self.has_counts:
            return log_cpm(block, self.library_sizes)
        if self.transform == "log2":
            return np.log2(block + (1 if self.offset is None else self.offset))
        return block

    def raw(self, features: np.ndarray) -> np.ndarray:
        return np.hstack([block for _, block in self.raw_blocks(features)])

    def raw_blocks(self, features: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        width = self.block_width
        for start in range(0, len(features), width):
            block = self.values[:, features[start : start + width]]
            block = block.toarray() if hasattr(block, "toarray") else block
            yield features[start : start + width], np.asarray(block[self.rows], np.float64, "C")

    def _refuse(self, features: np.ndarray, block: np.ndarray, bad: np.ndarray, why: str) -> None:
        if bad.any():
            i, j = np.argwhere(bad)[0]
            raise InputError(
                f"{self.file.path}, sample {self.file.samples[self.rows[i]]!r}, feature "
                f"{self.names[features[j]]!r}: the value {block[i, j]:g} {why}."
            )


def has_intensities(file: Expression) -> bool:
    """Whether it is the table of a proteomics tool."""
    return any(layout.zero_is_missing for layout in layouts_of(file.header))


def _feature_names(file: Expression, notes: Notes) -> list[str]:
    given = [name or f"unnamed_{j + 1}" for j, name in enumerate(file.features)]
    if max(map(len, given), default=0) > MAX_NAME_CHARACTERS:
        raise InputError(f"{file.path}: a name is longer than {MAX_NAME_CHARACTERS:,} characters.")
    names = unique_names(given)
    if renamed := [new for new, old in zip(names, file.features, strict=True) if new != old]:
        notes.warn(
            f"{file.path}: {counted(len(renamed), 'repeated or empty feature name')} kept apart "
            f"as {examples(renamed)}."
        )
    symbols = [cells for name, cells in file.annotation.items() if "symbol" in name.casefold()]
    if dates := date_like(cell for cells in [given, *symbols] for cell in cells):
        notes.warn(
            f"{file.path}: the names {examples(dates)} look like dates, which a spreadsheet makes "
            "of genes such as MARCH1 and SEPT2. They were kept; export again to restore them."
        )
    return names


@dataclass(frozen=True)
class KeptFeatures:
    features: np.ndarray
    mean: np.ndarray
    missing: np.ndarray
    testable: np.ndarray  # these too, before the filters on missing values and on variance
    rare: (
        np.ndarray
    )  # those of them that a response tests only if a group of its own expresses them
    least_cpm: float  # for that
    reference: Reference | None  # of the normalisation, whose genes are columns of the matrix


def filter_expression(
    matrix: Measurements, rules: Filter, exclude: list[str], notes: Notes
) -> KeptFeatures:
    n, p, path = len(matrix.rows), len(matrix.names), matrix.file.path
    matrix.summary.report(path, matrix.transform, has_intensities(matrix.file), notes)
    filters = FeatureFilters(matrix.file, exclude, rules)
    keep = filters.named(matrix.names)
    expressed, reference = settle_transform(matrix, rules, keep, notes)

    mean, variance, missing = np.zeros(p), np.zeros(p), np.zeros(p, int)
    varies = np.zeros(p, bool)
    for features, block in matrix.blocks(np.arange(p)):
        seen = np.count_nonzero(~np.isnan(block), axis=0)
        missing[features] = n - seen
        mean[features] = np.nansum(block, axis=0) / np.maximum(seen, 1)
        variance[features] = np.nansum((block - mean[features]) ** 2, axis=0) / n
        varies[features] = np.fmax.reduce(block, axis=0) > np.fmin.reduce(block, axis=0)
    rare, least_cpm = _expressed_in_few(matrix, rules)
    testable = keep & (expressed | rare) & (varies | (missing > 0)) & (missing < n)
    rare &= testable & ~expressed

    keep = filters.too_incomplete(keep, missing / n, rules.max_missing)
    low_count_reason = (
        f"under {rules.min_cpm:g} CPM in over {1 - rules.min_cpm_share:.0%} of samples"
    )
    keep = filters.drop(keep, ~expressed, low_count_reason, "min_cpm")
    keep = filters.drop(keep, ~varies, "constant")
    keep = top_by_variance(filters, keep, variance, rules.top_variance)
    missing_by_sample = np.zeros(n, int)
    for _, raw in matrix.raw_blocks(np.flatnonzero(keep & (missing > 0))):
        missing_by_sample += np.isnan(raw).sum(axis=1)
    filters.report(missing_by_sample, matrix.rows, notes)
    if (common := np.count_nonzero(testable & ~rare)) > keep.sum():
        notes.say(
            f"The tests of single features cover {common:,}: the filters on variance and "
            "on missing values are only for the modules, the findings and the models."
        )
    kept = np.flatnonzero(keep), mean[keep], missing[keep]
    return KeptFeatures(
        *kept, np.flatnonzero(testable), np.flatnonzero(rare[testable]), least_cpm, reference
    )


def _expressed_in_few(matrix: Measurements, rules: Filter) -> tuple[np.ndarray, float]:
    """The genes that the smallest possible group would let pass, and the CPM that it takes."""
    if not matrix.has_counts or "min_cpm_share" in rules.chosen:
        return np.zeros(len(matrix.names), bool), 0.0
    least_cpm = rules.min_cpm if "min_cpm" in rules.chosen else usual_least_cpm(matrix.totals)
    blocks = matrix.raw_blocks(np.arange(len(matrix.names)))
    passing = [is_expressed(raw, matrix.totals, least_cpm, SMALLEST_GROUP) for _, raw in blocks]
    return np.concatenate(passing), least_cpm


def settle_transform(
    matrix: Measurements, rules: Filter, keep: np.ndarray, notes: Notes
) -> tuple[np.ndarray, Reference | None]:
    """Sets the library sizes from the features to `keep`. Gives those that are expressed enough,
    and the reference of the normalisation."""
    expressed = _expressed(matrix, rules) if matrix.has_counts else np.ones(len(keep), bool)
    reference = None
    if matrix.transform == "counts" and (genes := np.flatnonzero(keep & expressed)).size:
        genes = genes[evenly_spaced(len(genes), len(matrix.rows))]
        matrix.library_sizes, reference = normalise(matrix.raw(genes), matrix.totals)
        reference = reference._replace(genes=genes[reference.genes])
    _say_transform(matrix, reference, notes)
    return expressed, reference


def _expressed(matrix: Measurements, rules: Filter) -> np.ndarray:
    """The low-count filter."""
    least_counts = np.maximum(rules.min_cpm * matrix.totals[:, None] / 1e6, np.finfo(float).tiny)
    blocks = matrix.raw_blocks(np.arange(len(matrix.names)))
    samples = np.concatenate([np.count_nonzero(raw >= least_counts, axis=0) for _, raw in blocks])
    return samples >= max(rules.min_cpm_share * len(matrix.rows), 1)


def _say_transform(matrix: Measurements, reference: Reference | None, notes: Notes) -> None:
    if matrix.has_counts:
        notes.say("The counts were transformed to log2 counts per million.")
    elif matrix.transform == "log2":
        notes.say(
            f"The values were transformed to log2(value + "
            f"{1 if matrix.offset is None else matrix.offset:g})."
        )
        _warn_of_offset(matrix, notes)
    if reference and reference.genes.size:
        factors = matrix.library_sizes / matrix.totals
        notes.say(
            "Library sizes were normalised for composition by the trimmed mean of M-values, with "
            f"factors from {factors.min():.2f} to {factors.max():.2f}."
        )
    elif reference:
        notes.say(
            "Too few genes are seen in nearly all samples to normalise for composition, so a "
            "library's size is its total count."
        )


def _warn_of_offset(matrix: Measurements, notes: Notes) -> None:
    """Counts have a unit of their own, in which 1 is little."""
    summary, means = matrix.summary, np.concatenate(matrix.summary.means)
    small = means[(means > 0) & (means < _NEAR_THE_OFFSET)]
    if (
        matrix.offset is None
        and not summary.are_counts
        and len(small) >= _NOTABLE_SHARE * len(means)
    ):
        typical = np.median(small)
        advice = "about the least value that you trust" if summary.zeros else "0, as none is 0"
        notes.warn(
            f"{matrix.file.path}: 'transform: log2' adds 1 in the values' unit, but "
            f"{counted(len(small), 'feature')} of {len(means):,} have a mean under "
            f"{_NEAR_THE_OFFSET:g}. That offset shrinks their fold changes: a doubling at "
            f"{typical:.2g} shows as {np.log2((2 * typical + 1) / (typical + 1)):.2g} and not 1. "
            f"Set 'log2_offset' to {advice}. Any value of your own ends this warning."
        )
