"""An AnnData in memory, read as the workflow reads an h5ad file."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from clusterlasso.analyses.differential.analysis import analyse
from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.review import clump_warnings
from clusterlasso.analyses.differential.tables import modules_table
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.samples import in_order_of
from clusterlasso.notes import Notes
from clusterlasso.preparation.features.annotation import annotation_table
from clusterlasso.preparation.features.expression import Measurements
from clusterlasso.preparation.options import Folding, Reading, ResponseOptions, Wanted
from clusterlasso.preparation.response.build import build_response
from clusterlasso.preparation.samples.join import rejoin
from clusterlasso.readers.expression.h5ad import annotated_expression
from clusterlasso.readers.text.cells import clean
from clusterlasso.readers.text.names import unique_names
from clusterlasso.records.dataset import Relatives
from clusterlasso.records.differential import Assay
from clusterlasso.settings.schema import defaults

_PLACE = "adata.obs"  # stands for a file in messages
_TYPES = {
    "auto": None,
    "gaussian": "quantitative",
    "binomial": "binary",
    "multinomial": "multiclass",
    "cox": "survival",
}
_FOLDS = 2  # the fewest, since no model is fitted


def is_annotated(X: Any) -> bool:
    """Without importing anndata, which takes a second."""
    return "anndata" in sys.modules and isinstance(X, sys.modules["anndata"].AnnData)


def feature_names(adata: Any) -> np.ndarray:
    return np.array(unique_names([clean(str(name)) for name in adata.var_names]), object)


class _Assay:
    """An `AssaySource` that makes one block of a sparse matrix dense at a time."""

    def __init__(self, matrix: Measurements) -> None:
        self.matrix, count = matrix, len(matrix.names)
        by_variance = np.argsort(-np.concatenate(matrix.summary.sds), kind="stable")
        screened = np.sort(by_variance[: defaults("filter")["top_variance"]])
        self.assay = Assay(names=np.array(matrix.names, object), screened=screened)
        self.block_width = min(matrix.block_width, count)

    def block(self, index: int) -> np.ndarray:
        start = index * self.block_width
        return self.matrix.raw(
            np.arange(start, min(start + self.block_width, len(self.assay.names)))
        )


class AnnotatedStudy:
    """It is the `BlockSource` of the matrix, in which a missing value has its feature's mean."""

    fill: np.ndarray | None = None

    def __init__(self, adata: Any, y: Any, covariates: Any, groups: Any, family: str) -> None:
        if family not in _TYPES:
            raise InputError(f"family must be one of {examples(_TYPES)}, not {family!r}.")
        adata, self.notes = adata.to_memory() if adata.isbacked else adata, Notes()
        if adata.X is None:
            raise InputError("The AnnData has no X. Set it, as in adata.X = adata.layers[name].")
        obs = adata.obs.copy()
        outcomes, adjusted, grouping = (
            _columns(obs, given, name)
            for given, name in ((y, "y"), (covariates, "covariates"), (groups, "groups"))
        )
        obs.index = unique_names([*map(str, obs.index)])
        if not outcomes or grouping[1:] or (outcomes[1:] and family not in ("auto", "cox")):
            raise InputError("y and groups are one column each, and only survival has several.")
        if family == "cox" and not outcomes[1:]:
            raise InputError("For survival, y is two columns: the time and the event.")
        file = annotated_expression(Path(_PLACE), "", obs, adata.var, adata.X)
        variables = rejoin(file.roster(), Reading(_PLACE), self.notes)
        event = outcomes[1] if outcomes[1:] else None
        wanted = Wanted(outcomes[0], outcomes[0], _TYPES[family], event=event, strata=outcomes[2:])
        folding = Folding(_FOLDS, 1, grouping[0] if grouping else None, None)
        unrelated = Relatives(clear=variables.rows, likely=variables.rows)
        options = ResponseOptions(wanted, adjusted, [], folding, 1)
        file.path = Path("adata.X")
        matrix = Measurements(file, variables.rows, "none", self.notes)
        if matrix.summary.looks_unlogged:
            self.notes.warn("adata.X looks like raw counts or intensities. Normalise and log it.")
        self._source, self._samples = _Assay(matrix), variables.samples
        self.response = build_response(
            variables, options, None, unrelated, self.notes, assay=self._source
        )
        if lost := len(obs) - len(self.response.samples):
            self.notes.warn(
                f"Left out {counted(lost, 'sample')} without y, a covariate or a group."
            )

        self.names, self.annotation = self._source.assay.names, annotation_table(file.annotation)
        self.shape, self.block_width = (len(obs), len(self.names)), self._source.block_width

    def block(self, index: int) -> np.ndarray:
        values = self._source.block(index)
        is_seen = ~np.isnan(values)
        return np.where(is_seen, values, np.nansum(values, axis=0) / np.maximum(is_seen.sum(0), 1))

    def modules(self) -> tuple[pd.DataFrame, np.ndarray]:
        """Their table, and each feature's module. As in the workflow, they are made of the most
        variable features, and the others get −1."""
        genes, modules = analyse(self._source, self.response, self._samples)
        self.notes.warnings += [*genes.warnings, *clump_warnings(genes, self.names)]
        results = GeneResults(
            self._source.assay, self.annotation, genes, modules, self.response.design
        )
        return pd.DataFrame(modules_table(results, self.response)), results.module_of - 1


def _columns(obs: pd.DataFrame, given: Any, argument: str) -> list[str]:
    """The names of these columns. Values that are given in their place become columns of `obs`."""
    if given is None or isinstance(given, str):
        return [] if given is None else [given]
    are_words = isinstance(given, list | tuple | pd.Index) and all(
        isinstance(v, str) for v in given
    )
    if are_words and (len(given) != len(obs) or all(name in obs for name in given)):
        return list(given)
    values = in_order_of(obs.index, pd.DataFrame(given), argument)
    if len(values) != len(obs):
        raise InputError(f"{argument} has {len(values)} rows, but X has {len(obs)} samples.")
    names = [f"{argument}[{name}]" for name in values.columns]
    for name, (_, column) in zip(names, values.items(), strict=True):
        obs[name] = column.array
    return names
