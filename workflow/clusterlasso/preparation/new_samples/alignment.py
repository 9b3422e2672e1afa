"""New samples' features, matched to those of a training set and coded as they were."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.expression import Measurements
from clusterlasso.preparation.new_samples.alleles import (
    AMBIGUOUS,
    CONFLICTING,
    FLIPPED,
    MATCHED,
    OTHER_STRAND,
    RENUMBERED,
    match_variants,
    matched_counts,
)
from clusterlasso.readers.shapes import Expression, Genotypes
from clusterlasso.records.dataset import Catalogue
from clusterlasso.records.differential import Assay
from clusterlasso.statistics.library_sizes import FEWEST_GENES, relative_depths

_LEAST_GENE_SHARE = 0.9  # of training's genes, for a total count to be about the library's size


def aligned_blocks(
    file: Expression | Genotypes,
    rows: np.ndarray,
    training: Catalogue,
    needed: np.ndarray,
    used: np.ndarray,
    notes: Notes,
    assay: Assay | None = None,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In blocks: those of `needed` that the file has, and samples × their values, with NaN for a
    missing one.

    The notes count the features in `used`, which are those of the model. `assay` is the training
    set's, where its counts were normalised.
    """
    if isinstance(file, Genotypes) != training.details.genotypes:
        kind = "genotypes" if training.details.genotypes else "an expression matrix"
        raise InputError(f"{file.path}: the model was fitted to {kind}. Give the same kind.")
    if isinstance(file, Genotypes):
        variants = match_variants(file, rows, training, needed)
        found = {j: variant.marks for j, variant in variants.items()}
        blocks = matched_counts(file, rows, variants)
    else:
        matrix = Measurements(file, rows, training.details.transform, notes)
        if matrix.has_counts:
            _size_libraries(matrix, training, assay, notes)
        column_of = {name: j for j, name in enumerate(matrix.names)}
        columns = np.array([column_of.get(name, -1) for name in training.names[needed]], int)
        found = {j: [MATCHED] for j in needed[columns >= 0].tolist()}
        blocks = _expression_blocks(matrix, needed[columns >= 0], columns[columns >= 0], notes)
    _describe_matches(file, found, training, needed, used, notes)
    gaps = 0
    for features, values in blocks:
        gaps += int(np.isnan(values).sum())
        yield features, values
    if gaps:
        notes.say(f"Imputed {counted(gaps, 'missing value')} with the training mean.")


def _describe_matches(
    file: Expression | Genotypes,
    found: dict[int, list[str]],
    training: Catalogue,
    needed: np.ndarray,
    used: np.ndarray,
    notes: Notes,
) -> None:
    tally = Counter(mark for j in used.tolist() for mark in found.get(j, []))
    absent = [j for j in used.tolist() if MATCHED not in found.get(j, [])]
    if used.size and len(absent) == used.size:
        raise InputError(
            f"{file.path} has none of the model's features, such as "
            f"{examples(training.names[used], 3)}. Use the ids and alleles of the training data."
        )
    marks = [MATCHED, FLIPPED, AMBIGUOUS, OTHER_STRAND] if training.details.genotypes else [MATCHED]
    marks += [RENUMBERED] * bool(tally[RENUMBERED])
    counts = ", ".join(f"{tally[mark]:,} {mark}" for mark in marks)
    notes.say(f"Of the model's {counted(len(used), 'feature')}: {counts}, {len(absent):,} absent.")
    if tally[AMBIGUOUS]:
        notes.say("Strand-ambiguous variants were taken to be on the strand of the training data.")
    if absent:
        other = f", {tally[CONFLICTING]:,} being there {CONFLICTING}" * bool(tally[CONFLICTING])
        notes.warn(
            f"The training mean stands in for {counted(len(absent), 'absent feature')}{other}: "
            f"{examples(training.names[absent])}."
        )
    present = np.array([MATCHED in found.get(j, []) for j in needed.tolist()], bool)
    if others := int(np.count_nonzero(~present)) - len(absent):
        notes.warn(f"The principal components lack {others:,} more of their features.")


def _expression_blocks(
    matrix: Measurements, features: np.ndarray, columns: np.ndarray, notes: Notes
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    first = 0
    for _, values in matrix.blocks(columns):
        yield features[first : first + values.shape[1]], values
        first += values.shape[1]
    matrix.summary.warn_of_codes(matrix.file.path, notes)


def _size_libraries(
    matrix: Measurements, training: Catalogue, assay: Assay | None, notes: Notes
) -> None:
    """A new sample's size depends on the training data's reference, and on no other new sample."""
    path, features_read = matrix.file.path, training.details.features_read or 0
    notes.say("The counts were transformed to log2 counts per million, as in training.")
    if assay is None or not assay.reference_genes.size:
        if len(matrix.names) < _LEAST_GENE_SHARE * features_read:
            notes.warn(
                f"{path} has {len(matrix.names):,} features where training had "
                f"{features_read:,}, so its library sizes are too small. Give the counts of all "
                "genes."
            )
        return
    column_of = {name: j for j, name in enumerate(matrix.names)}
    columns = np.array([column_of.get(name, -1) for name in assay.reference_genes])
    if (shared := columns >= 0).sum() < FEWEST_GENES:
        raise InputError(
            f"{path} has only {shared.sum()} of the {len(shared):,} genes by which a library is "
            f"normalised, such as {examples(assay.reference_genes, 3)}. Give the counts of all "
            "genes, under the ids of the training data."
        )
    depths = relative_depths(matrix.raw(columns[shared]), assay.reference_counts[shared])
    matrix.library_sizes = np.where(np.isnan(depths), matrix.totals, assay.reference_size * depths)
    notes.say(
        f"Each library was normalised against training's reference, by {shared.sum():,} genes."
    )
    if 2 * shared.sum() < len(shared):
        notes.warn(
            f"{path} has only {shared.sum():,} of the {len(shared):,} genes by which a library is "
            "normalised. If they were chosen for their effect, that distorts the predictions. Give "
            "the counts of all genes."
        )
