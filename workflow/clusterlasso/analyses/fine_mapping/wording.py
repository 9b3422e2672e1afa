"""Findings and loci in words."""

from clusterlasso.analyses.places import claim_label
from clusterlasso.analyses.screened import Screened
from clusterlasso.errors import counted
from clusterlasso.records.differential import Modules
from clusterlasso.records.screen import Finding, Findings
from clusterlasso.report.labels import (
    MOST_LEADS,
    listed,
    probability,
    shortened,
    some,
    these,
)
from clusterlasso.report.section import Headline

_MOST_NAMED = 3  # members, in a sentence


def headline(screened: Screened, found: Findings) -> Headline:
    loci, findings, title = found.loci, found.findings, "Fine-mapping"
    if loci:
        text = (
            "One locus holds an effect." if len(loci) == 1 else f"{len(loci):,} loci hold effects."
        )
        leads = [_locus_sentence(screened, found, k) for k in range(min(len(loci), MOST_LEADS))]
        return Headline(title, text, "Those that explain most:" * (len(loci) > MOST_LEADS), leads)
    if findings:
        text = (
            f"There {'is' if len(findings) == 1 else 'are'} {counted(len(findings), 'finding')}. "
            f"{_definition(screened, found)}"
        )
        leads = [_finding_sentence(screened, k, f) for k, f in enumerate(findings[:MOST_LEADS], 1)]
        return Headline(title, text, "", leads)
    if screened.features.genotypes:
        return Headline(
            title,
            "There is no finding and no locus: no effect is large enough to be placed in this many "
            "samples.",
        )
    return Headline(
        title,
        f"There is no finding: no feature clearly {what_it_does(screened)}, as is usual where many "
        "change together.",
    )


def what_it_does(screened: Screened) -> str:
    """A gene has no effect on a strain or an assigned dose."""
    if screened.features.genotypes:
        return "has an effect of its own"
    if screened.response.has_classes:
        return "tells the classes apart, given the others"
    return f"predicts {shortened(screened.response.label)}, given the others"


def advice(screened: Screened, found: Findings) -> str:
    """Where there is a signal."""
    if not screened.features.genotypes:
        return "Start where there is a finding, which findings.tsv lists." * bool(found.findings)
    if not (loci := found.loci):
        return "A larger cohort would place more."
    flagged, named = sum(bool(locus.flags) for locus in loci), these(len(loci), "locus", "loci")
    if flagged == len(loci):
        return f"Check the genotypes before you follow up {named}."
    caution = f" Check the genotypes first for the {flagged:,} that the warnings name."
    genes = " Name a gene file under 'genes' to see which genes lie there."
    return (
        f"Follow up {named}, which loci.tsv lists."
        + caution * bool(flagged)
        + genes * (screened.genes is None and bool(loci[0].region))
        + f" {_definition(screened, found)}" * bool(found.findings)
    )


def flag_warnings(screened: Screened, found: Findings) -> list[str]:
    flags, places = {}, dict[int, list[str]]()
    for name, claim in found.claims():
        if claim.flags:
            flags[lead := int(claim.features[0])] = claim.flags
            places.setdefault(lead, []).append(name)
    return [
        f"{shortened(screened.symbols[lead])}, the lead of {listed(places[lead])}, may be an "
        f"artefact: it {listed(reasons)}. Check its genotypes, or name it under 'exclude'."
        for lead, reasons in flags.items()
    ]


def _definition(screened: Screened, found: Findings) -> str:
    return (
        f"A finding is a small set of {screened.noun} of which one probably "
        f"{what_it_does(screened)}; at most {100 * found.fdr:.3g}% of findings are expected to be "
        f"false."
    )


def _locus_sentence(screened: Screened, found: Findings, k: int) -> str:
    locus, held = found.loci[k], found.within(k)
    figures = f"{probability(locus.probability)}; {locus.variance_explained:.1%} of the variance"
    within = "No small set of its variants stands out."
    if len(held) > 1:
        within = f"It holds findings {listed([i + 1 for i in held])}, which may be one cause."
    elif held:
        finding = found.findings[held[0]]
        size = len(finding.features)
        members = counted(size, "variant") if size > _MOST_NAMED else _members(screened, finding)
        chance = probability(finding.probability)
        within = f"Finding {held[0] + 1} narrows it to {members}, with probability {chance}."
    artefact = " It may be an artefact." * bool(locus.flags)
    return (
        f"Locus {k + 1}: {claim_label(screened, locus)} (probability {figures}).{artefact} {within}"
    )


def _finding_sentence(screened: Screened, number: int, finding: Finding) -> str:
    modules = screened.optional(Modules)
    module = f", in module {modules.labels[finding.features[0]] + 1}" if modules else ""
    chance = probability(finding.probability)
    return f"Finding {number}: {_members(screened, finding)}{module}; probability {chance}."


def _members(screened: Screened, finding: Finding) -> str:
    names = [shortened(name) for name in screened.symbols[finding.features]]
    return some(names, _MOST_NAMED) if len(names) > _MOST_NAMED else listed(names, "or")
