"""An expression study's modules and genes on the page."""

from typing import Any

import numpy as np

from clusterlasso.analyses.differential.figures import gene_figures
from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.review import clump_warnings
from clusterlasso.analyses.differential.wording import GeneWording
from clusterlasso.analyses.sections import Sheet
from clusterlasso.records.differential import LEVEL, Tests
from clusterlasso.records.enrichment import MODULE
from clusterlasso.records.screen import Association, Finding, Findings
from clusterlasso.report.labels import shortened
from clusterlasso.report.pages import number
from clusterlasso.report.quantile_plot import quantile_plot
from clusterlasso.report.section import Headline, Section

_FEWEST_GENES, _MOST_GENES = 20, 500  # rows at first. A search finds the others
_MOST_DESCRIBED = 40  # members of a module. The others show only their names
_MANY_GENES, _FAR_MORE = 100, 3  # a signal is widespread in so many, and so many for each found


def section(sheet: Sheet) -> Section:
    screened, verdict = sheet.screened, sheet.verdict
    results, tests = GeneResults.of(screened), screened.get(Association)
    words = GeneWording(results, screened.response, screened.set_names(MODULE))
    found = screened.optional(Findings)
    findings, records = found.findings if found else [], (results.genes, results.modules)
    drawings = *gene_figures(screened, results), quantile_plot(tests, _if_inflated(sheet, results))
    context = _context(results, words, findings)
    made = sheet.section("differential/section.html", drawings, **context).with_notes(*records)
    made.warnings += clump_warnings(results.genes, results.symbols)
    made.headline = headline = Headline("Differential expression", words.summary())
    made.has_leads = bool(results.genes.associated or results.leading_modules)
    headline.remarks += filter(None, [words.all_or_none()])
    if made.has_leads and not verdict.background_only:
        headline.lead_title, headline.leads = words.leads()
        made.advice = words.advice()
    if verdict.signal and is_widespread(tests, findings):
        made.is_widespread = True
        headline.remarks.append(
            "The signal is widespread, so look for enriched pathways too: differential.rnk is a "
            "ranked list for GSEA."
        )
    return made


def is_widespread(tests: Association, findings: list[Finding]) -> bool:
    """Whether far more genes are associated than the findings account for."""
    members = sum(len(finding.features) for finding in findings)
    return bool(np.count_nonzero(tests.q_value <= LEVEL) >= max(_MANY_GENES, _FAR_MORE * members))


def _if_inflated(sheet: Sheet, results: GeneResults) -> str:
    design, verdict = sheet.screened.response.design, sheet.verdict
    if (
        results.genes.clumps.size
        or design.distorted
        or design.confounded
        or verdict.background_only
    ):
        return "Part of it may be an artefact of what the warning describes, so act on that."
    if verdict.signal:
        return (
            "That is expected where many features change, and alone it is no reason to worry. "
            "Worry only if a batch that is no covariate also differs with the response."
        )
    return "Correlated features stray together by chance, so alone that is no evidence of a signal."


def _context(results: GeneResults, words: GeneWording, findings: list[Finding]) -> dict[str, Any]:
    genes, modules = results.genes, results.modules
    count = min(max(genes.associated, _FEWEST_GENES), _MOST_GENES)
    finding_modules = [modules.labels[finding.features[0]] for finding in findings]
    listed, is_several = modules.leading.tolist(), bool(genes.class_effects.size)
    linked = {module + 1 for module in listed}
    rows = [_gene(results, words, gene, linked) for gene in results.order]
    return {
        "noun": words.noun,
        "effect_name": words.effect_name,
        "has_findings": bool(findings),
        "modules_lead": bool(results.leading_modules),
        "associated_genes": genes.associated,
        "effect_classes": words.response.classes if is_several else [],
        "module_count": int(np.count_nonzero(np.bincount(modules.labels) > 1)),
        "tested": len(results.order),
        "has_gaps": bool(genes.seen.size),
        "is_weighted": bool(np.ptp(genes.sample_weights)),
        "genes": rows[:count],
        "further": [row["cells"] for row in rows[count:]],
        "modules": [_module(results, words, k, finding_modules) for k in listed],
    }


def _name(results: GeneResults, gene: int) -> dict[str, Any]:
    name, symbol = results.assay.names[gene], results.symbols[gene]
    details = dict.fromkeys(filter(None, (cells[gene] for cells in results.descriptive.values())))
    return {
        "name": shortened(name if symbol == name else f"{symbol} ({name})", 80),
        "details": shortened("; ".join(text for text in details if text not in (symbol, name)), 90),
        "up": None,
    }


def _effects(words: GeneWording, tests: Tests, row: int) -> list[float]:
    """With several classes, one for each."""
    if tests.class_effects.size:
        return list(tests.class_effects[row])
    return [words.shown_effect(tests.effect[row])]


def _gene(results: GeneResults, words: GeneWording, gene: int, linked: set[int]) -> dict[str, Any]:
    """Its `cells` are as the macro `further_rows` takes them."""
    genes, name, module = results.genes, _name(results, gene), int(results.module_of[gene])
    effects = [number(effect) for effect in _effects(words, genes, gene)]
    if genes.absent.size and genes.absent[gene] and not effects[1:]:
        effects[0] = ("≥ " if genes.effect[gene] > 0 else "≤ ") + effects[0]
    cells: list[Any] = [f"{name['name']} {name['details']}".strip(), words.direction(genes, gene)]
    cells += [*effects, number(genes.mean[gene])]
    cells += [f"{genes.seen[gene]:.0f} of {genes.units.max() + 1}"] if genes.seen.size else []
    cells.append(number(genes.q_value[gene], 2))
    if results.leading_modules:
        cells.append(
            [str(module), f"module-{module}"] if module in linked else number(module or None)
        )
    return name | {"cells": cells, "associated": genes.q_value[gene] <= LEVEL}


def _module(
    results: GeneResults, words: GeneWording, module: int, finding_modules: list[int]
) -> dict[str, Any]:
    modules, members = results.modules, results.members(module)
    loadings = modules.loadings[modules.members(module)]
    shown = enumerate(zip(members, loadings, strict=True))
    return {
        "number": module + 1,
        "set": words.set_names.get(module + 1),
        "count": len(members),
        "members": [
            _name(results, gene)
            | {"up": bool(loading * modules.effect[module] > 0)}
            | ({} if k < _MOST_DESCRIBED else {"details": ""})
            for k, (gene, loading) in shown
        ],
        "direction": words.direction(modules, module),
        "effects": _effects(words, modules, module),
        "q_value": modules.q_value[module],
        "alone": int(np.count_nonzero(results.genes.q_value[members] <= LEVEL)),
        "findings": [k for k, held in enumerate(finding_modules, 1) if held == module],
    }
