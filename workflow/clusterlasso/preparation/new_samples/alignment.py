"""New samples' features, matched to those of a training set and coded as they were."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.alleles import MATCHED
from clusterlasso.matching.causes import MUCH, likely_cause
from clusterlasso.matching.genes import Named, match_genes, single_symbols
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.expression import Measurements
from clusterlasso.preparation.new_samples.drift import LEAST_SAMPLES
from clusterlasso.preparation.new_samples.variants import (
    describe_variants,
    match_variants,
    matched_counts,
    why_absent,
)
from clusterlasso.readers.shapes import Expression, Genotypes
from clusterlasso.records.dataset import Catalogue, Table

Blocks = Iterator[tuple[np.ndarray, np.ndarray]]


class Aligned(Protocol):
    """`present` are those of the features that were looked for that the file has."""

    present: np.ndarray

    def blocks(self) -> Blocks:
        """Some of those, and samples × their values, with NaN for a missing one."""

    def describe(self, start: str, features: np.ndarray) -> str:
        """Notes how these were matched, and gives the likely cause of any that were not."""


class AlignedVariants:
    def __init__(
        self,
        file: Genotypes,
        rows: np.ndarray,
        training: Catalogue,
        needed: np.ndarray,
        notes: Notes,
    ) -> None:
        self._file, self._rows, self._names, self._notes = file, rows, training.names, notes
        self._found = match_variants(file, rows, training, needed)
        self.present = np.array([j for j, one in self._found.items() if MATCHED in one.marks], int)

    def blocks(self) -> Blocks:
        return matched_counts(self._file, self._rows, self._found)

    def describe(self, start: str, features: np.ndarray) -> str:
        marks = {j: self._found[j].marks for j in features.tolist() if j in self._found}
        describe_variants(start, [*marks.values()], len(features), self._notes)
        if not (absent := np.setdiff1d(features, self.present)).size:
            return ""
        of_absent = [marks[j] for j in absent.tolist() if j in marks]
        return why_absent(self._names[absent], of_absent, next(self._file.blocks()).ids)


class AlignedGenes:
    """`matrix` is the file's, and `column_of` has the places in it of the training data's genes."""

    def __init__(
        self,
        matrix: Measurements,
        annotation: Table,
        symbol_column: str | None,
        training: Catalogue,
        needed: np.ndarray,
        others: np.ndarray,
        notes: Notes,
    ) -> None:
        """`annotation` is the file's. `others` are more ids to look for."""
        self.matrix, self._names, self._notes = matrix, training.names, notes
        ids = np.array([*dict.fromkeys([*training.names, *others])], object)
        ours = Named(ids, np.array([training.symbols.get(name, name) for name in ids], object))
        their_ids = np.array(matrix.names, object)
        theirs = Named(their_ids, single_symbols(annotation, symbol_column, their_ids))
        sums = [np.nansum(raw, axis=0) for _, raw in matrix.raw_blocks(np.arange(len(their_ids)))]
        columns, self._by_symbol, _ = match_genes(ours, theirs, np.concatenate(sums))
        # On the same platform, another probe of an absent probe's gene is on a scale of its own.
        if 2 * self._by_symbol.sum() <= np.count_nonzero(columns >= 0):
            columns[self._by_symbol], self._by_symbol[:] = -1, False
        self.column_of = {name: j for name, j in zip(ids, columns.tolist(), strict=True) if j >= 0}
        self._columns, self.present = columns, needed[columns[needed] >= 0]

    def blocks(self) -> Blocks:
        first = 0
        for _, values in self.matrix.blocks(self._columns[self.present]):
            yield self.present[first : first + values.shape[1]], values
            first += values.shape[1]
        self.matrix.summary.warn_of_codes(self.matrix.file.path, self._notes)

    def describe(self, start: str, features: np.ndarray) -> str:
        absent, by_symbol = np.setdiff1d(features, self.present), self._by_symbol[features].sum()
        how = f" ({by_symbol:,} by symbol)" * bool(by_symbol)
        self._notes.say(
            f"{start}: {len(features) - len(absent):,} matched{how}, {len(absent):,} absent."
        )
        unused = np.delete(np.array(self.matrix.names, object), [*self.column_of.values()])
        return likely_cause(self._names[absent].tolist(), unused.tolist())


def require_same_kind(file: Expression | Genotypes, training: Catalogue) -> None:
    if isinstance(file, Genotypes) != training.details.genotypes:
        kind = "genotypes" if training.details.genotypes else "an expression matrix"
        raise InputError(f"{file.path}: the model was fitted to {kind}. Give the same kind.")


def check_presence(
    path: object, aligned: Aligned, names: np.ndarray, used: np.ndarray, notes: Notes
) -> None:
    """Of a model's features, for which the training mean stands in where they are absent."""
    cause = aligned.describe(f"Of the model's {counted(len(used), 'feature')}", used)
    absent = used[~np.isin(used, aligned.present)]
    if used.size and len(absent) == len(used):
        raise InputError(
            f"{path} has none of the model's features, such as {examples(names[used], 3)}. "
            f"Use the ids and alleles of the training data. {cause}".strip()
        )
    if absent.size:
        notes.warn(
            f"The training mean stands in for {counted(len(absent), 'absent feature')}, "
            f"{len(absent) / len(used):.0%} of the model's: {examples(names[absent])}. "
            f"{cause * (len(absent) > MUCH * len(used))}".strip()
        )


def counting_gaps(path: object, blocks: Blocks, used: np.ndarray, notes: Notes) -> Blocks:
    gaps = cells = 0
    for features, values in blocks:
        of_model = values[:, np.isin(features, used)]
        gaps, cells = gaps + int(np.isnan(of_model).sum()), cells + of_model.size
        yield features, values
    if gaps:
        notes.say(f"Imputed {counted(gaps, 'missing value')} with the training mean.")
    if gaps > MUCH * cells:
        notes.warn(
            f"{path}: {gaps:,} of the model's {cells:,} values ({gaps / cells:.0%}) are missing, "
            "and got the training mean. Unless they are missing at random, that biases the "
            "predictions. Check how the file was made."
        )


def standardised_within(
    path: object, blocks: Blocks, old_values: Callable[[np.ndarray], np.ndarray]
) -> Blocks:
    """Each feature gets the mean and the standard deviation that it had in training."""
    for features, values in blocks:
        if len(values) < LEAST_SAMPLES:
            raise InputError(
                f"{path} has {counted(len(values), 'sample')}, and --standardise needs at least "
                f"{LEAST_SAMPLES}. Give the whole cohort."
            )
        new, old = np.ma.masked_invalid(values), old_values(features)
        scores = (new - new.mean(axis=0)) / new.std(axis=0)  # masked where it is constant
        yield features, np.ma.filled(old.mean(axis=0) + old.std(axis=0) * scores, np.nan)
