"""New samples' features, matched to those of a training set and coded as they were."""

from collections import Counter

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.limits import require_memory
from clusterlasso.notes import Notes
from clusterlasso.preparation.alleles import (
    AMBIGUOUS,
    CONFLICTING,
    FLIPPED,
    MATCHED,
    OTHER_STRAND,
    RENUMBERED,
    match_variants,
)
from clusterlasso.preparation.expression import Measurements
from clusterlasso.readers.shapes import Expression, Genotypes
from clusterlasso.records.dataset import Catalogue


def align_features(
    file: Expression | Genotypes,
    rows: np.ndarray,
    training: Catalogue,
    needed: np.ndarray,
    used: np.ndarray,
    notes: Notes,
) -> np.ndarray:
    """samples × `needed`, with NaN for whatever is missing.

    The notes count the features in `used`, which are those of the model.
    """
    n = len(rows)
    if isinstance(file, Genotypes) != training.details.genotypes:
        kind = "genotypes" if training.details.genotypes else "an expression matrix"
        raise InputError(f"{file.path}: the model was fitted to {kind}. Give the same kind.")
    require_memory(24 * n * len(needed), f"Predicting {n:,} samples", "Split them into batches")
    values = np.full((n, len(needed)), np.nan)
    found: dict[int, list[str]] = {}
    if isinstance(file, Genotypes):
        for j, variant in match_variants(file, rows, training, needed).items():
            found[j] = variant.marks
            if MATCHED in variant.marks:
                values[:, np.searchsorted(needed, j)] = variant.counts
    else:
        _fill_expression(values, found, file, rows, training, needed, notes)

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
    if gaps := int(np.isnan(values[:, present]).sum()):
        notes.say(f"Imputed {counted(gaps, 'missing value')} with the training mean.")
    return values


def _fill_expression(
    values: np.ndarray,
    found: dict[int, list[str]],
    file: Expression,
    rows: np.ndarray,
    training: Catalogue,
    needed: np.ndarray,
    notes: Notes,
) -> None:
    matrix = Measurements(file, rows, training.details.transform, notes)
    column_of = {name: j for j, name in enumerate(matrix.names)}
    columns = np.array([column_of.get(name, -1) for name in training.names[needed]], int)
    if (columns >= 0).any():
        values[:, columns >= 0] = np.hstack([b for _, b in matrix.blocks(columns[columns >= 0])])
    found.update({j: [MATCHED] for j in needed[columns >= 0].tolist()})
    matrix.survey.warn_of_codes(file.path, notes)
    if matrix.log_cpm:
        notes.say("The counts were transformed to log2 counts per million, as in training.")
        if len(matrix.names) < 0.9 * (training.details.features_read or 0):
            notes.warn(
                f"{file.path} has {len(matrix.names):,} features where training had "
                f"{training.details.features_read:,}, so its library sizes are too small. "
                "Give the counts of all genes."
            )
