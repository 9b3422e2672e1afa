"""Whether the inflation of the tests is a reason to worry."""

from clusterlasso.records.screen import Verdict
from clusterlasso.report.results import Results

_LOWEST_USUAL, _HIGHEST_USUAL = 0.9, 1.1  # as genome-wide studies commonly accept


def inflation_sentence(results: Results, verdict: Verdict) -> str:
    if (inflation := results.association.inflation) is None:
        return ""
    if inflation < _LOWEST_USUAL:
        meaning = "Under 1 the tests are if anything cautious, so that is no reason to worry."
    elif inflation <= _HIGHEST_USUAL:
        meaning = "That is about what chance gives, and no reason to worry."
    else:
        meaning = (_of_genes if results.expression else _of_variants)(results, verdict)
    return f"The inflation (genomic control's λ) is {inflation:.2f}. {meaning}"


def _of_genes(results: Results, verdict: Verdict) -> str:
    assert results.expression
    genes, response = results.expression.genes, results.response
    if genes.clumps.size or genes.distorted or response.confounded or verdict.background_only:
        return "Part of it may be an artefact of what the warning describes, so act on that."
    if verdict.signal:
        return (
            "That is expected where many features change, and alone it is no reason to worry. "
            "Worry only if a batch that is no covariate also differs with the response."
        )
    return "Correlated features stray together by chance, so alone that is no evidence of a signal."


def _of_variants(results: Results, verdict: Verdict) -> str:
    if not results.association.mixed:
        return (
            "These tests do not allow for kinship, so it may come from ancestry as well as from "
            "linkage disequilibrium (LD) with real effects. Set 'principal_components': if it "
            "then falls, it was ancestry."
        )
    if results.findings.loci or verdict.signal:
        return (
            "That is expected of a heritable trait, since many variants are in linkage "
            "disequilibrium (LD) with a real effect, and the tests allow for kinship and ancestry. "
            "Worry only if families or batches share an environment that the config does not name."
        )
    return (
        "Without a signal that calls for care. Unless the variants are few or tightly linked, "
        "look for families or batches that the config does not name."
    )
