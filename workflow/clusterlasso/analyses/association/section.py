"""The GWAS on the page."""

from typing import Any

import numpy as np

from clusterlasso.analyses.association.figures import genome_figure
from clusterlasso.analyses.association.widespread import widespread
from clusterlasso.analyses.places import claim_label, genes_at, place
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.errors import counted
from clusterlasso.records.differential import LEVEL
from clusterlasso.records.screen import Association, Findings, Peak
from clusterlasso.report.labels import MOST_LEADS, p_value, shortened
from clusterlasso.report.quantile_plot import quantile_plot
from clusterlasso.report.section import Headline, Section


def section(sheet: Sheet) -> Section:
    screened, sites = sheet.screened, sheet.screened.features.sites
    tests, found = screened.get(Association), screened.optional(Findings)
    assert sites
    drawings = (
        genome_figure(screened, tests, found),
        quantile_plot(tests, _if_inflated(sheet, tests)),
    )
    loci = [peak.locus(found.loci if found else [], sites[1]) for peak in tests.peaks]
    made = sheet.section(
        "association/section.html",
        drawings,
        tests=tests,
        one_chromosome=len(set(sites[0])) == 1,
        peaks=[_peak_row(screened, tests, *pair) for pair in zip(tests.peaks, loci, strict=True)],
        has_genes=screened.genes is not None,
        has_loci=found is not None,
    )
    associated, evidence = np.count_nonzero(tests.q_value <= LEVEL), tests.evidence
    tested, best = (
        np.count_nonzero(~np.isnan(tests.p_value)),
        _named(screened, evidence, evidence.argmax()),
    )
    made.has_leads = bool(associated)
    made.headline = headline = Headline(
        "GWAS",
        f"{associated:,} of {tested:,} variants {'is' if associated == 1 else 'are'} associated "
        f"on {'its' if associated == 1 else 'their'} own (q ≤ {LEVEL}); the strongest is {best}."
        if associated
        else f"None of {tested:,} variants is associated on its own at q ≤ {LEVEL}.",
    )
    if not sheet.verdict.signal:
        return made
    alone = [k for k, locus in enumerate(loci) if locus is None]
    if tests.peaks:
        headline.text += f" That gives {counted(len(loci), 'independent significant peak')}."
    if alone:
        headline.lead_title = "The highest peaks:"
        if found:
            headline.lead_title = (
                "These peaks are weaker leads than loci, since fine-mapping cannot tell them from "
                "the background, which may be several small effects nearby:"
            )
        headline.leads = [
            f"Peak {k + 1}: {claim_label(screened, peak)} (p = {p_value(evidence[peak.lead])})."
            for k, peak in ((k, tests.peaks[k]) for k in alone[:MOST_LEADS])
        ]
        made.advice = "peaks.tsv lists every significant peak."
    if associated and not found:
        made.advice = (
            "association.tsv has every test. To place the causes, add 'fine_mapping' to 'analyses'."
        )
    if widespread(tests, found.findings if found else [], sites):
        made.is_widespread = True
        headline.remarks.append("The signal is widespread, so a short list is not the whole story.")
    return made


def _named(screened: Screened, evidence: np.ndarray, variant: int | np.integer) -> str:
    return f"{shortened(screened.symbols[variant])} (p = {p_value(evidence[variant])})"


def _peak_row(
    screened: Screened, tests: Association, peak: Peak, locus: int | None
) -> dict[str, Any]:
    evidence = tests.evidence[peak.lead]
    return {
        "place": place(screened, peak),
        "name": shortened(screened.symbols[peak.lead]),
        "lead_span": peak.lead_span,
        "genes": genes_at(screened, peak),
        "evidence": evidence,
        "p_value": p_value(evidence),
        "locus": locus,
    }


def _if_inflated(sheet: Sheet, tests: Association) -> str:
    if not tests.mixed:
        return (
            "These tests do not allow for kinship, so it may come from ancestry as well as from "
            "linkage disequilibrium (LD) with real effects. Set 'principal_components': if it "
            "then falls, it was ancestry."
        )
    if sheet.verdict.signal:
        return (
            "That is expected of a heritable trait, since many variants are in linkage "
            "disequilibrium (LD) with a real effect, and the tests allow for kinship and ancestry. "
            "Worry only if families or batches share an environment that the config does not name."
        )
    return (
        "Without a signal that calls for care. Unless the variants are few or tightly linked, "
        "look for families or batches that the config does not name."
    )
