"""The sizes of new samples' libraries. Each depends on the training data, and on no other
sample."""

import numpy as np

from clusterlasso.design.normalised import AssaySource, raw_values
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.preparation.new_samples.alignment import AlignedGenes
from clusterlasso.records.dataset import Catalogue
from clusterlasso.statistics.library_sizes import (
    FEWEST_GENES,
    evenly_spaced,
    log_cpm,
    relative_depths,
)

_LEAST_GENE_SHARE = 0.9  # of training's genes, for a total count to be about the library's size
_LEAST_VARIANCE = 1e-3  # of a reference gene's log2 CPM, so that none has all the weight by chance


def size_libraries(
    genes: AlignedGenes,
    training: Catalogue,
    source: AssaySource | None,
    used: np.ndarray,
    notes: Notes,
) -> None:
    """`source` is the training data's, unless an early release wrote it. `used` are the model's."""
    matrix, read = genes.matrix, training.details.features_read or 0
    path, is_whole = matrix.file.path, len(matrix.names) >= _LEAST_GENE_SHARE * read
    notes.say("The counts were transformed to log2 counts per million, as in training.")
    reference = source.assay.reference_genes if source else np.empty(0, object)
    shared = np.array([name in genes.column_of for name in reference], bool)
    if not reference.size and is_whole:
        return
    of_model = set(training.names[used])
    neutral = [name for name in reference[shared] if name not in of_model]
    is_panel = len(neutral) < FEWEST_GENES and not is_whole
    if source and is_panel and _size_by_few(genes, source, of_model, notes):
        return
    if not source or not reference.size:
        notes.warn(
            f"{path} has {len(matrix.names):,} features where training had {read:,}, so its "
            "library sizes are too small. Give the counts of all genes."
        )
        return
    lack = f"{path} has only {shared.sum():,} of the {len(shared):,} genes by which a library is"
    if shared.sum() < FEWEST_GENES:
        raise InputError(
            f"{lack} normalised, and none beside the model's. Add the counts of a few reference "
            f"genes, such as {examples(reference[~shared], 3)}."
        )
    counts = matrix.raw(np.array([genes.column_of[name] for name in reference[shared]]))
    depths = relative_depths(counts, source.assay.reference_counts[shared])
    sizes = source.assay.reference_size * depths
    matrix.library_sizes = np.where(np.isnan(depths), matrix.totals, sizes)
    notes.say(
        f"Each library was normalised against training's reference, by {shared.sum():,} genes."
    )
    if 2 * shared.sum() < len(shared):
        notes.warn(
            f"{lack} normalised. If they were chosen for their effect, that distorts the "
            "predictions. Give the counts of all genes."
        )


def _size_by_few(
    genes: AlignedGenes, source: AssaySource, of_model: set[str], notes: Notes
) -> bool:
    """As in qPCR: the size at which the reference genes have the levels that they had in training.

    Each is weighted by the inverse of its variance there. Gives whether the file has any.
    """
    assay, matrix = source.assay, genes.matrix
    rows = np.flatnonzero(
        [name in genes.column_of and name not in of_model for name in assay.names]
    )
    if not rows.size:
        return False
    rows = rows[evenly_spaced(len(rows), len(assay.totals))]
    old = log_cpm(raw_values(source, rows), _training_sizes(source))
    levels, weights = np.nanmean(old, axis=0), 1 / (np.nanvar(old, axis=0) + _LEAST_VARIANCE)

    def excess(logs: np.ndarray) -> np.ndarray:
        return np.ma.filled(np.ma.average(np.ma.masked_invalid(logs - levels), 1, weights), np.nan)

    counts = matrix.raw(np.array([genes.column_of[name] for name in assay.names[rows]]))
    matrix.library_sizes = 2 ** excess(log_cpm(counts, np.zeros(len(counts)))) - 1
    notes.warn(
        f"{matrix.file.path} lacks most genes, so each library was sized by "
        f"{counted(len(rows), 'reference gene')}: {examples(assay.names[rows])}. In the training "
        f"samples that errs by {2 ** np.nanstd(excess(old)) - 1:.0%} (one standard deviation). "
        "More genes that vary little make it smaller."
    )
    return True


def _training_sizes(source: AssaySource) -> np.ndarray:
    assay = source.assay
    if not assay.reference_genes.size:
        return assay.totals
    row_of = {name: k for k, name in enumerate(assay.names)}
    known = np.array([name in row_of for name in assay.reference_genes])
    counts = raw_values(source, np.array([row_of[name] for name in assay.reference_genes[known]]))
    depths = relative_depths(counts, assay.reference_counts[known])
    return np.where(np.isnan(depths), assay.totals, assay.reference_size * depths)
