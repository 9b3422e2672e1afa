"""The tables of each feature's own test, and of the peaks."""

from typing import Any

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.screen import Association, Findings
from clusterlasso.report.annotation import appended, genes_near


def association_table(screened: Screened) -> dict[str, Any]:
    tests, names = screened.get(Association), screened.features.names
    columns = {
        "effect": tests.effect,
        "se": tests.se,
        "p_value": tests.p_value,
        "q_value": tests.q_value,
    }
    if tests.contrast.size:
        columns["effect_class"] = np.array(screened.response.classes, object)[tests.contrast]
    columns = screened.annotated({"feature": names} | columns, np.arange(len(names)))
    if screened.features.genotypes:
        added = {"n": tests.called, "allele_frequency": tests.frequency, "log10_p": tests.log10_p}
        return appended(columns, added)
    return columns


def peaks_table(screened: Screened) -> dict[str, Any]:
    tests, found, genes = screened.get(Association), screened.optional(Findings), screened.genes
    peaks, var = tests.peaks, screened.features.var
    leads, positions = np.array([peak.lead for peak in peaks], int), var["position"]
    return {
        "peak": range(1, len(peaks) + 1),
        "chromosome": var["chromosome"][leads],
        "start": [peak.region and peak.region[1] for peak in peaks],
        "end": [peak.region and peak.region[2] for peak in peaks],
        "lead": screened.features.names[leads],
        "p_value": tests.p_value[leads],
        "locus": [found and peak.locus(found.loci, positions) for peak in peaks],
        "genes": ["; ".join(genes_near(genes, positions, p) if genes else []) for p in peaks],
        "effect": tests.effect[leads],
        "se": tests.se[leads],
        "log10_p": tests.log10_p[leads],
        "variants": [len(peak.features) for peak in peaks],
        "lead_start": [peak.lead_span and peak.lead_span[0] for peak in peaks],
        "lead_end": [peak.lead_span and peak.lead_span[1] for peak in peaks],
    }
