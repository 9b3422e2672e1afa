"""The files that `predict` is given, read and matched to a training set."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import convert, structs

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.annotation import annotation_table
from clusterlasso.preparation.features.expression import Measurements
from clusterlasso.preparation.new_samples import alignment, drift
from clusterlasso.preparation.new_samples.libraries import size_libraries
from clusterlasso.preparation.new_samples.sums import weighted_sums
from clusterlasso.preparation.options import MATRIX, OF_COUNTS, Reading
from clusterlasso.preparation.response.covariates import term_columns
from clusterlasso.preparation.samples.join import read_dataset
from clusterlasso.readers.annotation.tables import cells_of
from clusterlasso.readers.shapes import Genotypes
from clusterlasso.readers.text.lines import check_readable
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Screen
from clusterlasso.report.annotation import with_given
from clusterlasso.settings.schema import dataset_keys
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.features import Features

_WITNESSES = 500  # features, evenly spaced, that show whether a whole cohort is shifted


class NewCohort:
    """`dataset` is the training set's folder, and `needed` are the features to look for."""

    def __init__(
        self,
        arguments: Namespace,
        dataset: Path,
        features: Features,
        response: Response,
        screen: Screen,
        needed: np.ndarray,
        notes: Notes,
    ) -> None:
        self._features, self._rows, self._notes = features, response.samples, notes
        self._training = training = structs.replace(features.catalogue, symbols=screen.symbols)
        keys = dataset_keys(arguments.features, arguments.samples, arguments.set)
        given = [Path(name) for name in [keys.get("annotation")] if name]
        for path in given:
            check_readable(path)
        reading = _reading(keys, features.parameters.reading, response)
        synonyms = (cell for path in given for cell in cells_of(path))
        file, self.variables = read_dataset(reading, notes, training, synonyms=synonyms)
        self.path, self._standardises, rows = file.path, arguments.standardise, self.variables.rows
        alignment.require_same_kind(file, training)
        self.aligned: alignment.Aligned
        self._witnesses, self._assay = np.empty(0, int), None
        if isinstance(file, Genotypes):
            if self._standardises:
                raise InputError("--standardise is not for genotypes, which have one scale.")
            self.aligned = alignment.AlignedVariants(file, rows, training, np.sort(needed), notes)
            return
        p, transform = len(training.names), training.details.transform
        if transform in OF_COUNTS and (dataset / "assay.h5").exists():
            self._assay = StoredAssay(dataset / "assay.h5")
        self._witnesses = np.arange(0, p, p // _WITNESSES + 1)
        matrix = Measurements(file, rows, transform, notes, features.parameters.log2_offset)
        names = np.array(matrix.names, object)
        self.aligned = alignment.AlignedGenes(
            matrix,
            with_given(annotation_table(file.annotation), given, names, notes),
            keys.get("symbol_column"),
            training,
            np.union1d(needed, self._witnesses).astype(int),
            self._assay.assay.names if self._assay else names[:0],
            notes,
        )

    def sums(
        self, terms: list[tuple[np.ndarray, np.ndarray]], watched: np.ndarray
    ) -> list[np.ndarray]:
        """As `weighted_sums`, for the model's term first. The `watched` features are kept."""
        aligned, notes, used = self.aligned, self._notes, terms[0][0]
        if isinstance(aligned, alignment.AlignedGenes) and aligned.matrix.has_counts:
            size_libraries(aligned, self._training, self._assay, used, notes)
        blocks = alignment.counting_gaps(self.path, aligned.blocks(), used, notes)
        if self._standardises:
            blocks = alignment.standardised_within(self.path, blocks, self._old)
            notes.say(
                "Each feature was standardised within this cohort. That presumes a mix of cases "
                "like the training set's, and makes each prediction depend on the other samples."
            )
        self._watched = watched
        self._kept = np.r_[watched, np.setdiff1d(self._witnesses, watched)].astype(int)
        means, n = self._features.var["mean"], len(self.variables.rows)
        sums, self._new = weighted_sums(blocks, n, means, terms, self._kept)
        return sums

    def warn_of_drift(self, fitted: np.ndarray) -> None:
        """After `sums`. `fitted` is the linear predictor of the training samples."""
        features, new, old = self._features, self._new, self._old(self._kept)
        count, names, notes = len(self._watched), [*features.names[self._watched]], self._notes
        if features.genotypes:
            drift.warn_of_frequencies(self.path, new, old, names, notes)
        elif not drift.warn_of_features(self.path, new[:, :count], old[:, :count], names, notes):
            drift.warn_of_shift(self.path, new, old, fitted, notes)

    def _old(self, features: np.ndarray) -> np.ndarray:
        return self._features.columns(features)[self._rows]


def _reading(given: dict[str, Any], earlier: Reading, response: Response) -> Reading:
    """The kind, layer, VCF field and missing codes carry over, since they decide what values
    mean."""
    named = [] if "samples" in given else term_columns(response.design.terms) + response.strata
    named += earlier.variables  # a response among the counts is still no gene
    carried_over: dict[str, object] = {
        "layer": earlier.layer,
        "vcf_field": earlier.vcf_field,
        "variables": named,
        "kind": "genotypes" if earlier.kind == "genotypes" else None,
    }
    columns = (MATRIX, *term_columns(response.design.terms))
    carried_over["missing"] = earlier.missing
    if isinstance(earlier.missing, dict):
        carried_over["missing"] = {
            name: earlier.missing[name] for name in columns if name in earlier.missing
        }
    return convert(carried_over | given, Reading)
