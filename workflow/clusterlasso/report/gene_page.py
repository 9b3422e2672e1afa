"""What the page shows of an expression study's modules and genes, ready for its template."""

from typing import Any

import numpy as np

from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import LEVEL
from clusterlasso.records.screen import Finding
from clusterlasso.report.gene_results import GeneResults
from clusterlasso.report.gene_wording import GeneWording
from clusterlasso.report.labels import shortened

# These keep the page small. The tables beside it are complete.
_FEWEST_GENES, _MOST_GENES, _MOST_MODULES, _MOST_MEMBERS = 20, 500, 100, 40


def gene_context(
    results: GeneResults, response: Response, findings: list[Finding]
) -> dict[str, Any]:
    words, genes, modules = GeneWording(results, response), results.genes, results.modules
    count = min(max(genes.associated, _FEWEST_GENES), _MOST_GENES)
    finding_modules = [results.module_of_finding(finding) for finding in findings]
    listed = range(min(modules.associated, _MOST_MODULES))
    return {
        "noun": words.noun,
        "effect_name": words.effect_name,
        "is_small": genes.is_small,
        "modules_lead": results.leading_modules > 0,
        "associated_genes": genes.associated,
        "associated_modules": modules.associated,
        "module_count": len(modules.p_value),
        "tested": len(results.assay.names),
        "has_gaps": bool(genes.seen.size),
        "units": int(genes.units.max()) + 1,
        "is_weighted": bool(np.ptp(genes.sample_weights)),
        "genes": [_gene(results, words, j) for j in genes.order[:count]],
        "modules": [_module(results, words, k, finding_modules) for k in listed],
    }


def _name(results: GeneResults, gene: int) -> dict[str, Any]:
    name, symbol = results.assay.names[gene], results.symbols[gene]
    others = [cells[gene] for cells in results.annotation.values()]
    details = dict.fromkeys(filter(None, [results.descriptions[gene], *others]))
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
