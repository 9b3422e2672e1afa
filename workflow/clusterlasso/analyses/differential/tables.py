"""The tables of genes and modules, as columns or rows."""

from typing import Any

import numpy as np

from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import Tests
from clusterlasso.report.annotation import annotated
from clusterlasso.statistics.multiplicity import signed_z
from clusterlasso.statistics.survival import hazard_ratio


def differential_table(results: GeneResults, response: Response) -> dict[str, Any]:
    genes, order = results.genes, results.order
    columns: dict[str, Any] = {"feature": results.assay.names[order]}
    for name in ("effect", "se", "p_value", "q_value", "mean"):
        columns[name] = getattr(genes, name)[order]
    columns["module"] = [number or None for number in results.module_of[order].tolist()]
    if genes.seen.size:
        columns["seen"] = genes.seen[order]
        columns["detection_p_value"] = genes.detection_p_value[order]
    return annotated(columns | _of_the_family(genes, order, response), results.annotation, order)


def modules_table(results: GeneResults, response: Response) -> dict[str, Any]:
    modules = results.modules
    order = np.lexsort((-np.abs(modules.loadings), modules.labels))
    labels, genes = modules.labels[order], results.assay.screened[order]
    columns = {
        "module": labels + 1,
        "size": np.bincount(labels)[labels],
        "effect": modules.effect[labels],
        "p_value": modules.p_value[labels],
        "q_value": modules.q_value[labels],
        "feature": results.assay.names[genes],
        "correlation": modules.loadings[order].round(4),
        "feature_effect": results.genes.effect[genes],
        "feature_q_value": results.genes.q_value[genes],
    }
    return annotated(columns | _of_the_family(modules, labels, response), results.annotation, genes)


def _of_the_family(tests: Tests, rows: np.ndarray, response: Response) -> dict[str, Any]:
    if response.family == "cox":
        return {"hazard_ratio": hazard_ratio(tests.effect[rows])}
    if not tests.contrast.size:
        return {}
    clearest = np.array(response.classes, object)[tests.contrast[rows]]
    each = zip(response.classes, tests.class_effects[rows].T, strict=True)
    return {"effect_class": clearest} | {f"change_{name}": effects for name, effects in each}


def module_sets(results: GeneResults, response: Response) -> list[list[str]]:
    """Lines of GMT for the associated modules of several genes."""
    return [
        [
            f"module_{k + 1}",
            f"clusterlasso: {response.name}",
            *dict.fromkeys(results.symbols[results.members(k)]),
        ]
        for k in results.modules.leading.tolist()
    ]


def ranked_list(results: GeneResults) -> list[tuple[str, float]]:
    """With several classes t is that of the first against the others: a list has one direction."""
    genes = results.genes
    with np.errstate(divide="ignore", invalid="ignore"):
        if genes.contrast.size:
            return by_symbol(
                results, genes.class_effects[:, 0] / genes.class_se[:, 0] + 0 * genes.se
            )
        t = genes.effect / genes.se
    # Where a whole class lacks a feature there is no standard error, so its z stands in.
    return by_symbol(results, np.where(np.isfinite(t), t, signed_z(genes.effect, genes.p_value)))


def by_symbol(results: GeneResults, t: np.ndarray) -> list[tuple[str, float]]:
    """Lines of GSEA's RNK: each symbol once, with the t of its most abundant feature, falling."""
    rising = [
        j for j in np.argsort(results.genes.mean, kind="stable").tolist() if np.isfinite(t[j])
    ]
    of_symbol = {results.symbols[j]: float(t[j]) for j in rising}
    return sorted(of_symbol.items(), key=lambda row: -row[1])
