"""Transform, filter and impute an expression matrix, a block of features at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.limits import MAX_NAME_CHARACTERS, check_shape
from clusterlasso.notes import Notes
from clusterlasso.preparation.filters import Sieve, top_by_variance
from clusterlasso.preparation.options import Filter
from clusterlasso.preparation.survey import Survey
from clusterlasso.readers.layouts import layouts_of
from clusterlasso.readers.names import date_like, unique_names
from clusterlasso.readers.shapes import Expression

_BLOCK_CELLS = 4_000_000
_INFINITE = "is infinite or absurdly large. Write NA or, if it is the logarithm of 0, add 1 first"
_NEGATIVE = "is negative, so these are not counts or intensities. Remove the dataset's 'transform'"


class Measurements:
    """The chosen samples of a matrix, dense or sparse, with its transform applied on reading."""

    def __init__(self, file: Expression, rows: np.ndarray, transform: str, notes: Notes) -> None:
        check_shape(file.path, len(rows), len(file.features))
        self.file, self.rows, self.transform = file, rows, transform
        self.log_cpm, self.survey = transform == "log_cpm", Survey(len(rows) * len(file.features))
        sparse: Any = file.values
        self.values = sparse.tocsc() if hasattr(sparse, "tocsc") else file.values
        self.names = _feature_names(file, notes)
        self.library = np.zeros(len(rows))
        for features, block in self.raw_blocks(np.arange(len(self.names))):
            self._refuse(features, block, np.abs(block) > 1e100, _INFINITE)
            if transform != "none":
                self._refuse(features, block, block < 0, _NEGATIVE)
            self.library += np.nansum(block, axis=1)
            self.survey.add(block)
        if self.log_cpm and not self.library.all():
            empty = examples(file.samples[row] for row in rows[self.library == 0])
            raise InputError(f"{file.path}: the samples {empty} have no counts. Remove them.")

    def blocks(self, features: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Column numbers, and those columns in float64 with NaN where a value is missing."""
        for chosen, block in self.raw_blocks(features):
            yield chosen, self.transformed(block)

    def transformed(self, block: np.ndarray) -> np.ndarray:
        if not self.log_cpm:
            return np.log2(block + 1) if self.transform == "log2" else block
        return np.log2((block + 0.5) / (self.library[:, None] + 1) * 1e6)  # as limma's voom

    def raw_blocks(self, features: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        width = max(_BLOCK_CELLS // self.values.shape[0], 1)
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
class Kept:
    features: np.ndarray
    mean: np.ndarray
    missing: np.ndarray


def filter_expression(
    matrix: Measurements, rules: Filter, exclude: list[str], notes: Notes
) -> Kept:
    n, p, path = len(matrix.rows), len(matrix.names), matrix.file.path
    intensities = any(own.zero_is_missing for own in layouts_of(matrix.file.header))
    matrix.survey.report(path, matrix.transform, intensities, notes)
    mean, variance, missing = np.zeros(p), np.zeros(p), np.zeros(p, int)
    varies, expressed = np.zeros(p, bool), np.ones(p, bool)
    for features, raw in matrix.raw_blocks(np.arange(p)):
        block, seen = matrix.transformed(raw), ~np.isnan(raw)
        missing[features] = n - seen.sum(axis=0)
        mean[features] = np.nansum(block, axis=0) / np.maximum(seen.sum(axis=0), 1)
        variance[features] = np.nansum((block - mean[features]) ** 2, axis=0) / n
        varies[features] = np.fmax.reduce(block, axis=0) > np.fmin.reduce(block, axis=0)
        if matrix.log_cpm:
            enough = (raw > 0) & (raw / matrix.library[:, None] * 1e6 >= rules.min_cpm)
            expressed[features] = enough.sum(axis=0) >= max(rules.min_cpm_share * n, 1)

    sieve = Sieve(matrix.file, exclude)
    keep = sieve.named(matrix.names)
    keep = sieve.too_incomplete(keep, missing / n, rules.max_missing)
    if matrix.log_cpm:
        notes.say("The counts were transformed to log2 counts per million.")
        low = f"under {rules.min_cpm:g} CPM in over {1 - rules.min_cpm_share:.0%} of samples"
        keep = sieve.drop(keep, ~expressed, low)
    elif matrix.transform == "log2":
        notes.say("The values were transformed to log2(value + 1).")
    keep = sieve.drop(keep, ~varies, "constant")
    keep = top_by_variance(sieve, keep, variance, rules.top_variance)
    gaps = np.zeros(n, int)
    for _, raw in matrix.raw_blocks(np.flatnonzero(keep & (missing > 0))):
        gaps += np.isnan(raw).sum(axis=1)
    sieve.report(gaps, matrix.rows, notes)
    return Kept(np.flatnonzero(keep), mean[keep], missing[keep])
