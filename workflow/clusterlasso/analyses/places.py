"""Where a peak, a locus or a finding lies, in words."""

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.screen import Finding, Locus, Peak
from clusterlasso.report.annotation import genes_near
from clusterlasso.report.labels import chromosome_name, shortened, some

_MOST_GENES, _MOST_MEMBERS = 3, 4  # that a label names


def place(screened: Screened, claim: Finding | Locus | Peak) -> str:
    """Its region or, without one, its lead's chromosome if that is known."""
    if claim.region:
        chromosome, start, end = claim.region
        return f"chromosome {chromosome_name(chromosome)}, {start:,}–{end:,}"
    sites = screened.features.sites
    chromosome = sites[0][claim.features[0]] if sites else "0"
    return "" if chromosome == "0" else f"chromosome {chromosome_name(chromosome)}, no position"


def genes_at(screened: Screened, claim: Finding | Locus | Peak) -> list[str]:
    genes = screened.genes
    return genes_near(genes, screened.features.var["position"], claim) if genes else []


def claim_label(screened: Screened, claim: Finding | Locus | Peak) -> str:
    """Its lead with its place and the genes there or, without a place, its first members."""
    shown = claim.features[:1] if isinstance(claim, Peak) else claim.features
    names = [shortened(name) for name in screened.symbols[shown]]
    parts = [some(names, 1 if claim.region else _MOST_MEMBERS), place(screened, claim)]
    if (span := claim.lead_span) and span[0] < span[1]:
        parts.append(f"identical markers span {span[0]:,}–{span[1]:,}")
    if genes := genes_at(screened, claim):
        parts.append(f"near {some([shortened(name) for name in genes], _MOST_GENES)}")
    return "; ".join(filter(None, parts))
