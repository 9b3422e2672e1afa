"""Loci and findings on the page."""

from typing import Any

import numpy as np
from msgspec import structs

from clusterlasso.analyses.fine_mapping.figures import finding_figures
from clusterlasso.analyses.fine_mapping.wording import (
    advice,
    flag_warnings,
    headline,
    what_it_does,
)
from clusterlasso.analyses.members import member, member_name
from clusterlasso.analyses.places import claim_label, genes_at, place
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.records.differential import Modules
from clusterlasso.records.screen import Association, Finding, Findings, Locus, Permutations
from clusterlasso.report.labels import p_value, probability, shortened, told_apart
from clusterlasso.report.section import Brief, Section
from clusterlasso.statistics.survival import hazard_ratio

_ALIKE = 0.8  # correlation between two findings' leads
_ALIKE_SAMPLES = 5000  # enough for a correlation
_LEADS_AT_ONCE = 32  # that are read in all samples


def section(sheet: Sheet) -> Section:
    screened, found = sheet.screened, sheet.screened.get(Findings)
    findings, modules = found.findings, screened.optional(Modules)
    places = [
        modules.labels[finding.features[0]]
        if modules
        else k
        if finding.locus is None
        else finding.locus
        for k, finding in enumerate(findings)
    ]
    made = sheet.section(
        "fine_mapping/section.html",
        finding_figures(screened, found),
        found=found,
        does=what_it_does(screened),
        findings=[_finding(screened, finding) for finding in findings],
        misses=[_finding(screened, miss) for miss in found.misses],
        loci=[_locus(screened, locus, found.within(k)) for k, locus in enumerate(found.loci)],
        groups=_finding_groups(screened, findings, np.array(places, int)),
        has_genes=screened.genes is not None,
        has_modules=modules is not None,
    ).with_notes(found)
    made.warnings[:0] = flag_warnings(screened, found)
    made.headline, made.advice = headline(screened, found), advice(screened, found)
    made.has_leads = bool(found.claims())
    made.findings = [
        Brief(
            claim_label(screened, f),
            probability(f.probability),
            screened.features.names[f.features].tolist(),
            f.region,
        )
        for f in findings
    ]
    return made


def _finding(screened: Screened, finding: Finding) -> dict[str, Any]:
    response, modules = screened.response, screened.optional(Modules)
    genotypes = screened.features.genotypes
    effects = (
        screened.get(Association).effect if genotypes else screened.get(Permutations).correlation
    )
    shown = zip(finding.features, finding.inclusion, strict=True)
    outside = [member_name(screened, j) for j in finding.credible_set if j not in finding.features]
    row = structs.asdict(finding) | {
        "members": [
            member(screened, j, effects[j]) | {"inclusion": share, "chance": probability(share)}
            for j, share in shown
        ],
        "count": len(finding.features),
        "label": claim_label(screened, finding),
        "chance": probability(finding.probability),
        "region": place(screened, finding),
        "genes": [shortened(name) for name in genes_at(screened, finding)],
        "others": outside,
        "credible_chance": probability(finding.credible_probability),
        "spans_none": finding.low < 0 < finding.high,
        "module": modules and modules.labels[finding.features[0]] + 1,
        "classes": told_apart(finding.tiers, response.classes),
    }
    if response.family == "cox":
        ratios = hazard_ratio([finding.effect, finding.low, finding.high])
        row |= dict(zip(("effect", "low", "high"), ratios.tolist(), strict=True))
    return row


def _locus(screened: Screened, locus: Locus, findings: list[int]) -> dict[str, Any]:
    evidence = screened.get(Association).evidence[locus.lead]
    return structs.asdict(locus) | {
        "chance": probability(locus.probability),
        "place": place(screened, locus),
        "name": member_name(screened, locus.lead),
        "genes": [shortened(name) for name in genes_at(screened, locus)],
        "evidence": evidence,
        "p_value": p_value(evidence),
        "findings": [k + 1 for k in findings],
    }


def _finding_groups(
    screened: Screened, findings: list[Finding], places: np.ndarray
) -> list[dict[str, Any]]:
    """Findings that are to be followed up as one: they share a locus or a module, or their leads
    correlate. `places` has each one's locus or module. Groups number theirs from 1."""
    labels = np.arange(len(findings))
    if len(findings) > 1:
        from scipy.sparse.csgraph import connected_components  # slow, and the job's only SciPy

        leads = np.array([finding.features[0] for finding in findings])
        samples = screened.response.samples[:: len(screened.response.samples) // _ALIKE_SAMPLES + 1]
        batches = np.split(leads, range(_LEADS_AT_ONCE, len(leads), _LEADS_AT_ONCE))
        values = np.hstack([screened.features.columns(batch)[samples] for batch in batches])
        with np.errstate(invalid="ignore"):  # a rare allele may be absent from those samples
            are_alike = np.abs(np.corrcoef(values.T)) >= _ALIKE
        labels = connected_components((places[:, None] == places) | are_alike)[1]
    groups: dict[int, list[int]] = {}
    for k in np.lexsort((np.array([not finding.region for finding in findings]), places)):
        groups.setdefault(labels[k], []).append(int(k))  # first one that can have a locus plot
    return [
        {"findings": [k + 1 for k in held], "places": (np.unique(places[held]) + 1).tolist()}
        for held in groups.values()
    ]
