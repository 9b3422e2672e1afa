"""What a reader should do next."""

from clusterlasso.errors import counted
from clusterlasso.records.screen import Verdict
from clusterlasso.report.gene_wording import GeneWording
from clusterlasso.report.labels import MOST_LEADS
from clusterlasso.report.results import Results

_NOTHING = (
    "There is no finding, and nothing that is sure enough to follow up. The config's "
    "'simulations' show what a study of this size could detect."
)


def advice(results: Results, verdict: Verdict, warnings: list[str]) -> str:
    found = results.findings
    sentences = [f"Read the warning{'s' * (len(warnings) > 1)} first."] * bool(warnings)
    if not verdict.signal and (found.loci or found.findings):
        claims = _named(len(found.loci)) if found.loci else counted(len(found.findings), "finding")
        sentences.append(f"Even so, the data support {claims}; take that as a weak lead.")
    elif not verdict.signal:
        sentences.append(_NOTHING)
    else:
        sentences.append((_on_genes if results.expression else _on_variants)(results, verdict))
    if found.findings:
        sentences.append(
            f"A finding is a small set of {results.noun} that is likely to hold an effect of its "
            f"own; at most {100 * found.fdr:.3g}% of findings are expected to be false."
        )
    return " ".join(sentences)


def _named(count: int, one: str = "locus", several: str = "loci") -> str:
    """As the list above the advice shows them: all, or only the first."""
    if count > MOST_LEADS:
        return f"the {count:,} {several}"
    return f"this {one}" if count == 1 else f"these {count} {several}"


def _on_variants(results: Results, verdict: Verdict) -> str:
    loci = results.findings.loci
    if not loci:
        return (
            "There is no finding and no locus: each effect is too small to be placed in this many "
            "samples. A larger cohort would show more, and 'clusterlasso predict' works already."
        )
    flagged = sum(bool(locus.flags) for locus in loci)
    if flagged == len(loci):
        return f"Check the genotypes before you follow up {_named(len(loci))}."
    caution = f" Check the genotypes first for the {flagged:,} that the warnings name."
    genes = " Name a gene file under 'genes' to see which genes lie there."
    return (
        f"Follow up {_named(len(loci))}, which loci.tsv lists."
        + caution * bool(flagged)
        + genes * (results.genes is None and bool(loci[0].region))
    )


def _on_genes(results: Results, verdict: Verdict) -> str:
    assert results.expression
    tested, noun = results.expression, GeneWording(results.expression, results.response).noun
    if verdict.background_only:
        return f"Adjust for the clumps and run again, before you follow up any {noun}."
    if count := tested.leading_modules:
        which = _named(count, "module", "modules") + " from the top" * (count > MOST_LEADS)
        step = f"Follow up {which}: modules.tsv has the members, and differential.tsv every {noun}."
    elif tested.genes.associated:
        step = f"Follow up the {noun}s from the top of differential.tsv."
    else:
        step = f"No {noun} or module stands out alone, but 'clusterlasso predict' can use them all."
    if results.findings.findings:
        return f"{step} Start where there is a finding."
    return (
        f"{step} There is no finding: no {noun} stands out as having an effect of its own, as is "
        "usual where many change together."
    )
