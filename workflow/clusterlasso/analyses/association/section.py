"""The GWAS on the page."""

import numpy as np

from clusterlasso.analyses.association.figures import genome_figure
from clusterlasso.analyses.association.peaks import peaks_without_locus
from clusterlasso.analyses.association.widespread import widespread
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.records.differential import LEVEL
from clusterlasso.records.screen import Association, Findings
from clusterlasso.report.labels import MOST_LEADS, chromosome_name, listed, p_value, shortened, some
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
    made = sheet.section(
        "association/section.html", drawings, tests=tests, one_chromosome=len(set(sites[0])) == 1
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
    peaks = peaks_without_locus(evidence, sites[0], found.loci if found else [])
    if found and peaks:
        headline.remarks.append(_other_peaks(screened, evidence, peaks))
    elif peaks:
        headline.lead_title = "The highest significant peak of each chromosome:"
        headline.leads = [
            f"Chromosome {chromosome_name(str(sites[0][j]))}: {_named(screened, evidence, j)}"
            for j in peaks[:MOST_LEADS]
        ]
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


def _other_peaks(screened: Screened, evidence: np.ndarray, peaks: list[int]) -> str:
    names = [chromosome_name(str(screened.features.var["chromosome"][peak])) for peak in peaks]
    best = _named(screened, evidence, peaks[0])
    if len(peaks) == 1:
        where = f"Chromosome {names[0]} has no locus, but a significant peak at {best}"
    else:
        which = some(names, MOST_LEADS) if len(names) > MOST_LEADS else listed(names)
        where = f"Chromosomes {which} have no locus, but significant peaks, the highest at {best}"
    return (
        f"{where}. Such a peak is a weaker lead: fine-mapping cannot tell it from the background, "
        "which may be several small effects on that chromosome."
    )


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
