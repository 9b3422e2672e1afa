"""Loci in words."""

from clusterlasso.records.screen import Locus
from clusterlasso.report.labels import listed, probability, shortened, some
from clusterlasso.report.results import Results


def locus_sentence(results: Results, locus: Locus) -> str:
    parts = [shortened(results.symbols[locus.lead]), results.place(locus)]
    if genes := results.genes_near(locus):
        parts.append(f"near {some([shortened(name) for name in genes], 3)}")
    figures = f"{probability(locus.probability)}; {locus.variance_explained:.1%} of the variance"
    artefact = " It may be an artefact." * bool(locus.flags)
    return f"{'; '.join(filter(None, parts))} (probability {figures}).{artefact}"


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
