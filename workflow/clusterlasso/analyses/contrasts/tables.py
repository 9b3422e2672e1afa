"""The contrasts' tables."""

from typing import Any

import numpy as np

from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.records.differential import Contrast, ContrastTests
from clusterlasso.report.annotation import annotated
from clusterlasso.storage.paths import folder_names


def genes_table(results: GeneResults, contrasts: list[Contrast]) -> dict[str, Any]:
    rows = [one.genes.order[results.is_tested[one.genes.order]] for one in contrasts]
    genes = np.concatenate(rows)
    columns = _columns(
        contrasts, [one.genes for one in contrasts], rows, feature=results.assay.names[genes]
    )
    columns["module"] = [number or None for number in results.module_of[genes].tolist()]
    return annotated(columns, results.annotation, genes)


def modules_table(results: GeneResults, contrasts: list[Contrast]) -> dict[str, Any]:
    rows = [one.modules.order for one in contrasts]
    modules = np.concatenate(rows)
    columns = _columns(contrasts, [one.modules for one in contrasts], rows, module=modules + 1)
    return columns | {"size": np.bincount(results.modules.labels)[modules]}


def ranked_files(contrasts: list[Contrast]) -> list[str]:
    return [f"{name}.rnk" for name in folder_names(one.name for one in contrasts)]


def _columns(
    contrasts: list[Contrast],
    tests: list[ContrastTests],
    rows: list[np.ndarray],
    **named: np.ndarray,
) -> dict[str, Any]:
    each = [*zip(contrasts, tests, rows, strict=True)]
    columns: dict[str, Any] = {
        "contrast": [one.name for one, _, order in each for _ in order],
        **named,
    }
    for name in ("effect", "se", "p_value", "q_value"):
        columns[name] = np.concatenate([getattr(found, name)[order] for _, found, order in each])
    columns["effect_of"] = [one.parts[k] for one, found, order in each for k in found.part[order]]
    return columns
