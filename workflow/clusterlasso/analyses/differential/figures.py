"""The figures of an expression study's genes and modules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.wording import GeneWording
from clusterlasso.analyses.screened import Screened
from clusterlasso.records.differential import LEVEL, Differential, Tests
from clusterlasso.report.canvas import Drawing
from clusterlasso.report.heat_map import across_samples
from clusterlasso.report.labels import shortened
from clusterlasso.report.volcano import volcano

_MOST_ROWS = 30  # of a heat map


def gene_figures(screened: Screened, tested: GeneResults) -> Iterator[Drawing]:
    words = GeneWording(tested, screened.response)
    yield _volcano(tested, words)
    adjusted = screened.response.design.terms or screened.response.design.replicates.size
    note = " Covariates and groups are taken out." * bool(adjusted)
    if count := min(tested.genes.associated, _MOST_ROWS):
        labels = [shortened(label, 30) for label in tested.labels[tested.genes.shown[:count]]]
        caption = f"The first {words.noun}s across the samples.{note}"
        caption += " Grey is missing." * bool(np.isnan(tested.genes.profiles[:count]).any())
        yield Drawing("genes_heat_map", caption, _heat_map(screened, tested.genes, labels))
    if leading := tested.leading_modules[:_MOST_ROWS]:
        labels = [_module_label(tested, k) for k in leading]
        caption = f"The first modules across the samples: the mean of each one's members.{note}"
        yield Drawing("modules_heat_map", caption, _heat_map(screened, tested.modules, labels))


def _module_label(tested: GeneResults, module: int) -> str:
    first, *others = tested.members(module)
    return f"{module + 1}: {shortened(tested.labels[first], 22)}" + f" +{len(others):,}" * bool(
        others
    )


def _heat_map(screened: Screened, tests: Tests, labels: list[str]) -> Any:
    """Rows that move alike stand together."""
    response, rows = screened.response, tests.shown[: len(labels)]
    first = np.unique(screened.get(Differential).units, return_index=True)[1]
    classes = tests.contrast[rows] if tests.contrast.size else np.zeros(len(rows))
    order = np.lexsort((classes, tests.effect[rows] < 0))
    names = screened.features.samples[response.samples[first]].tolist()
    labels = [labels[k] for k in order]
    return across_samples(tests.profiles[order].T, labels, response, first, names)


def _volcano(tested: GeneResults, words: GeneWording) -> Drawing:
    family = words.response.family
    classes, name = [shortened(name, 30) for name in words.response.classes], words.effect_name
    label = {
        "cox": "Log of the hazard ratio, for one unit of the values",
        "gaussian": f"{name.capitalize()} of {shortened(words.name)}",
        "multinomial": f"{name.capitalize()} in the clearest class, against the others",
    }.get(family) or f"{name.capitalize()}, {classes[1]} against {classes[0]}"
    if tested.assay.transform == "none" and family != "cox":
        label += " (the log2 fold change, if the values are log2)"
    caption = f"Volcano plot: the test of each {words.noun}. Those in colour have q ≤ {LEVEL}."
    return Drawing("volcano", caption, volcano(tested.genes, tested.labels, label))
