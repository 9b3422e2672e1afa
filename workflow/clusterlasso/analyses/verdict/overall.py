"""One verdict for a screen, by a weighted Bonferroni correction over the tests that were made."""

from msgspec import structs

from clusterlasso.analyses.verdict.models import LEVEL
from clusterlasso.records.dataset import Design
from clusterlasso.records.differential import Contrasts, Differential, Modules
from clusterlasso.records.screen import Association, Findings, Structure, Verdict
from clusterlasso.statistics.multiplicity import deflated, least_q

# Every other test has the weight 1. With all of them, the genes get 4% of the 5%, so the verdict
# nearly always agrees with their table.
_WEIGHT_OF_GENES = 8.0
_WEIGHT_OF_CONTRASTS = 2.0  # they catch effects that cancel in the common one
_BACKGROUND_DOMINATES = 0.5  # if its variance is over this share of the effects'


def overall_verdict(
    design: Design,
    of_models: Verdict | None = None,
    gene_tests: tuple[Differential, Modules] | None = None,
    gwas: Association | None = None,
    fine_mapped: Findings | None = None,
    contrasts: Contrasts | None = None,
    structure: Structure | None = None,
) -> Verdict:
    """Each is None if it did not run, and `gwas` and `fine_mapped` are those of variants."""
    models, tests = of_models or Verdict(False, 1.0), list[tuple[float, float]]()
    least = (
        gene_tests[0].shuffled_p if gene_tests else 0.0
    )  # no test of a rare class can claim more
    if gene_tests:
        tests.append((max(gene_tests[0].least_q, least), _WEIGHT_OF_GENES))
    if contrasts:
        tests.append((contrasts.least_q, _WEIGHT_OF_CONTRASTS))
    # In a small study the genes borrow strength from each other, and no other test can.
    if not (gene_tests and design.is_small):
        tests += [(max(gene_tests[1].least_q, least), 1.0)] if gene_tests else []
        tests += [(models.p_value if models.signal else 1.0, 1.0)] if of_models else []
    if gwas:
        tests.append((least_q(deflated(gwas.p_value) if design.dependent else gwas.p_value), 1.0))
    total = sum(weight for _, weight in tests)
    p_value = min(1.0, *(p * total / weight for p, weight in tests))
    if p_value > LEVEL:
        predictive = models.predictive and not design.confounded
        return structs.replace(models, signal=False, p_value=p_value, predictive=predictive)
    background_only = False
    if gene_tests:
        genes = gene_tests[0]
        background_only = genes.due_to_clumps if genes.associated else bool(genes.clumps.size)
        background_only &= not (contrasts and contrasts.least_q <= LEVEL and not genes.associated)
    elif fine_mapped and not fine_mapped.claims():
        explained = _BACKGROUND_DOMINATES * float(fine_mapped.scores.sum())
        background_only = fine_mapped.background_share > explained
    stands_out = bool((fine_mapped and fine_mapped.claims()) or (gwas and gwas.peaks))
    structure_only = structure is not None and structure.is_all and not stands_out
    return structs.replace(
        models,
        signal=True,
        p_value=p_value,
        background_only=background_only or structure_only,
        structure_only=structure_only,
    )
