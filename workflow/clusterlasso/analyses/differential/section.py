"""An expression study's modules and genes on the page."""

from typing import Any

import numpy as np

from clusterlasso.analyses.differential.figures import gene_figures
from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.review import clump_warnings
from clusterlasso.analyses.differential.wording import GeneWording
from clusterlasso.analyses.sections import Sheet
from clusterlasso.records.differential import LEVEL
from clusterlasso.records.screen import Association, Finding, Findings
from clusterlasso.report.labels import shortened
from clusterlasso.report.quantile_plot import quantile_plot
from clusterlasso.report.section import Headline, Section

# These keep the page small. The tables beside it are complete.
_FEWEST_GENES, _MOST_GENES, _MOST_MODULES, _MOST_MEMBERS = 20, 500, 100, 40
_MANY_GENES, _FAR_MORE = 100, 3  # a signal is widespread in so many, and so many for each found


def section(sheet: Sheet) -> Section:
    screened, verdict = sheet.screened, sheet.verdict
    results, tests = GeneResults.of(screened), screened.get(Association)
    words, found = GeneWording(results, screened.response), screened.optional(Findings)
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
    listed = modules.leading[:_MOST_MODULES].tolist()
    return {
        "noun": words.noun,
        "effect_name": words.effect_name,
        "has_findings": bool(findings),
        "modules_lead": bool(results.leading_modules),
        "associated_genes": genes.associated,
        "associated_modules": len(modules.leading),
        "module_count": int(np.count_nonzero(np.bincount(modules.labels) > 1)),
        "tested": len(results.order),
        "has_gaps": bool(genes.seen.size),
        "units": int(genes.units.max()) + 1,
        "is_weighted": bool(np.ptp(genes.sample_weights)),
        "genes": [_gene(results, words, j) for j in results.order[:count]],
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


def _gene(results: GeneResults, words: GeneWording, gene: int) -> dict[str, Any]:
    genes = results.genes
    return _name(results, gene) | {
        "direction": words.direction(genes, gene),
        "effect": words.shown_effect(genes.effect[gene]),
        "is_bound": bool(genes.absent.size and genes.absent[gene]),
        "mean": genes.mean[gene],
        "q_value": genes.q_value[gene],
        "associated": genes.q_value[gene] <= LEVEL,
        "seen": int(genes.seen[gene]) if genes.seen.size else None,
        "module": int(results.module_of[gene]) or None,
    }


def _module(
    results: GeneResults, words: GeneWording, module: int, finding_modules: list[int]
) -> dict[str, Any]:
    modules, members = results.modules, results.members(module)
    loadings = modules.loadings[modules.members(module)]
    shown = zip(members[:_MOST_MEMBERS], loadings, strict=False)
    return {
        "number": module + 1,
        "count": len(members),
        "members": [
            _name(results, gene) | {"up": bool(loading * modules.effect[module] > 0)}
            for gene, loading in shown
        ],
        "direction": words.direction(modules, module),
        "effect": words.shown_effect(modules.effect[module]),
        "q_value": modules.q_value[module],
        "alone": int(np.count_nonzero(results.genes.q_value[members] <= LEVEL)),
        "findings": [k for k, held in enumerate(finding_modules, 1) if held == module],
    }
