"""Loci in words."""

from clusterlasso.records.screen import Finding, Locus
from clusterlasso.report.labels import (
    MOST_LEADS,
    chromosome_name,
    listed,
    p_value,
    probability,
    shortened,
    some,
)
from clusterlasso.report.results import Results
from clusterlasso.screening.findings.peaks import peaks_without_locus

_MOST_GENES, _MOST_MEMBERS = 3, 4  # that a label names


def claim_label(results: Results, claim: Finding | Locus) -> str:
    """Its lead with its place and the genes there or, without a place, its first members."""
    names = [shortened(name) for name in results.symbols[claim.features]]
    parts = [some(names, 1 if claim.region else _MOST_MEMBERS), results.place(claim)]
    if genes := results.genes_near(claim):
        parts.append(f"near {some([shortened(name) for name in genes], _MOST_GENES)}")
    return "; ".join(filter(None, parts))


def locus_sentence(results: Results, locus: Locus) -> str:
    figures = f"{probability(locus.probability)}; {locus.variance_explained:.1%} of the variance"
    artefact = " It may be an artefact." * bool(locus.flags)
    return f"{claim_label(results, locus)} (probability {figures}).{artefact}"


def other_peaks_sentence(results: Results) -> str:
    """On the significant peaks that are no loci, or nothing."""
    if not results.features.sites:
        return ""
    chromosomes = results.features.sites[0]
    if not (peaks := peaks_without_locus(results.evidence, chromosomes, results.findings.loci)):
        return ""
    names = [chromosome_name(str(chromosomes[peak])) for peak in peaks]
    best = f"{shortened(results.symbols[peaks[0]])} (p = {p_value(results.evidence[peaks[0]])})"
    if len(peaks) == 1:
        where = f"Chromosome {names[0]} has no locus, but a significant peak at {best}"
    else:
        which = some(names, MOST_LEADS) if len(names) > MOST_LEADS else listed(names)
        where = f"Chromosomes {which} have no locus, but significant peaks, the highest at {best}"
    return (
        f"{where}. Such a peak is a weaker lead: the model cannot tell it from the background, "
        "which may be several small effects on that chromosome."
    )


def flag_warnings(results: Results) -> list[str]:
    flags, places = {}, dict[int, list[str]]()
    for name, claim in results.findings.claims():
        if claim.flags:
            flags[lead := int(claim.features[0])] = claim.flags
            places.setdefault(lead, []).append(name)
    return [
        f"{shortened(results.symbols[lead])}, the lead of {listed(places[lead])}, may be an "
        f"artefact: it {listed(reasons)}."
        for lead, reasons in flags.items()
    ]
