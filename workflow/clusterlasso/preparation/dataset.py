"""From a dataset's files to its filtered matrix."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import MATRIX, Notes
from clusterlasso.preparation.features.annotation import annotation_table
from clusterlasso.preparation.features.expression import (
    KeptFeatures,
    Measurements,
    filter_expression,
)
from clusterlasso.preparation.features.genotypes import VARIANT_COLUMNS, filter_genotypes
from clusterlasso.preparation.options import Preparation
from clusterlasso.preparation.samples.join import read_dataset
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.readers.shapes import Blocks, Genotypes, Roster
from clusterlasso.records.dataset import Catalogue, Details
from clusterlasso.records.differential import Assay


def prepare_dataset(
    options: Preparation,
    write: Callable[[np.ndarray], None],
    notes: Notes,
    write_assay: Callable[[Assay, Iterable[np.ndarray]], None] = lambda assay, blocks: None,
    decoded: Sequence[Blocks] = (),
) -> tuple[Variables, Catalogue, Roster]:
    """Passes the matrix to `write`, a block of columns at a time, and then all that can be tested
    to `write_assay`. `decoded` is as in `read_features`."""
    file, variables = read_dataset(options.reading, notes, decoded=decoded)
    rows, roster, features_read, renamed = variables.rows, file.roster(), None, 0
    if len(rows) < 2:
        raise InputError(
            f"{file.path}: too few samples, {counted(len(rows), 'sample')} after matching. "
            "A screen needs tens."
        )
    if isinstance(file, Genotypes):
        if options.transform != "none":
            raise InputError(f"{file.path} holds genotypes. Remove the dataset's 'transform'.")
        names, var, renamed = filter_genotypes(
            file, rows, options.filter, options.exclude, write, notes
        )
        annotation_columns = list(VARIANT_COLUMNS)
        write_assay(Assay(), [])
    else:
        matrix = Measurements(file, rows, options.transform, notes, options.log2_offset)
        if options.reading.kind is None and matrix.summary.looks_like_genotypes:
            notes.warn(
                f"{file.path} looks like allele counts, but is analysed as expression. If it holds "
                "genotypes, set 'kind: genotypes', and 'map' for the markers' places. If not, "
                "'kind: expression' ends this warning."
            )
        kept = filter_expression(matrix, options.filter, options.exclude, notes)
        for features, block in matrix.blocks(kept.features):
            mean = kept.mean[np.searchsorted(kept.features, features)]
            write(np.where(np.isnan(block), mean, block))
        names, features_read = [matrix.names[j] for j in kept.features], len(matrix.names)
        roster.filtered_out = sorted(set(matrix.names) - {*options.exclude, *names})
        var = {k: v[kept.features] for k, v in annotation_table(file.annotation).items()}
        annotation_columns = list(var)
        var |= {"mean": kept.mean, "missing": kept.missing}
        write_assay(_assay(matrix, kept), _assay_blocks(matrix, kept))
    notes.record(
        MATRIX, "Size", f"{counted(len(rows), 'sample')} by {counted(len(names), 'feature')}"
    )
    notes.record(MATRIX, "First features", examples(names, 3))
    details = Details(
        genotypes=isinstance(file, Genotypes),
        file=str(file.path),
        transform=options.transform,
        features_read=features_read,
        annotation=annotation_columns,
        checksum=hashlib.sha256("\n".join(names).encode() + var["mean"].tobytes()).hexdigest()[:16],
        sources=variables.sources,
        named_by_site=renamed,
        **vars(notes),
    )
    return variables, Catalogue(np.array(names, object), var, details), roster


def _assay(matrix: Measurements, kept: KeptFeatures) -> Assay:
    annotation = annotation_table(matrix.file.annotation)
    assay = Assay(
        names=np.array(matrix.names, object)[kept.testable],
        annotation={name: cells[kept.testable].tolist() for name, cells in annotation.items()},
        transform=matrix.transform,
        screened=np.searchsorted(kept.testable, kept.features),
        rare=kept.rare,
        least_cpm=kept.least_cpm,
        totals=matrix.totals if matrix.has_counts else np.empty(0),
    )
    if kept.reference:
        genes, assay.reference_counts, assay.reference_size = kept.reference
        assay.reference_genes = np.array(matrix.names, object)[genes]
    return assay


def _assay_blocks(matrix: Measurements, kept: KeptFeatures) -> Iterator[np.ndarray]:
    for _, raw in matrix.raw_blocks(kept.testable):
        yield raw.astype(np.float32) if matrix.has_counts else matrix.transformed(raw)
