"""The tables of findings and loci. `ClusterScreen` gives the first as a data frame."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from clusterlasso.analyses.places import genes_at
from clusterlasso.analyses.screened import Screened
from clusterlasso.records.dataset import Genes, Table
from clusterlasso.records.differential import Modules
from clusterlasso.records.screen import Association, Findings, Selection
from clusterlasso.report.annotation import annotated, appended, genes_near
from clusterlasso.report.labels import known_digits, told_apart
from clusterlasso.statistics.survival import hazard_ratio

_FULL_SCORE = 1000  # BED's scores run from 0 to this


def findings_table(screened: Screened) -> dict[str, Any]:
    found, response, features = screened.get(Findings), screened.response, screened.features
    places, modules = None, None
    if features.sites:
        places = finding_places(found, features.sites[1], screened.genes)
    else:
        tested = screened.optional(Modules)
        modules = tested.labels if tested else np.full(features.shape[1], -1)
    return member_table(
        found,
        features.names,
        screened.annotation,
        response.family,
        response.classes,
        modules,
        screened.optional(Selection),
        places,
    )


def finding_sets(screened: Screened) -> list[list[str]]:
    return [
        screened.gene_set(
            f"finding_{k}", genes_at(screened, finding) or screened.symbols[finding.features]
        )
        for k, finding in enumerate(screened.get(Findings).findings, 1)
    ]


def finding_regions(found: Findings) -> list[tuple[Any, ...]]:
    return [
        (*finding.region, f"finding_{k}", round(_FULL_SCORE * known_digits(finding.probability)))
        for k, finding in enumerate(found.findings, 1)
        if finding.region
    ]


def loci_table(screened: Screened) -> dict[str, Any]:
    found, chromosomes = screened.get(Findings), screened.features.var["chromosome"]
    tests = screened.get(Association)
    leads = np.array([locus.lead for locus in found.loci], int)
    return {
        "locus": range(1, len(leads) + 1),
        "probability": [known_digits(locus.probability) for locus in found.loci],
        "chromosome": chromosomes[leads],
        "start": [locus.region and locus.region[1] for locus in found.loci],
        "end": [locus.region and locus.region[2] for locus in found.loci],
        "lead": screened.features.names[leads],
        "p_value": tests.p_value[leads],
        "variance_explained": [locus.variance_explained for locus in found.loci],
        "genes": ["; ".join(genes_at(screened, locus)) for locus in found.loci],
        "findings": ["; ".join(str(k + 1) for k in found.within(i)) for i in range(len(leads))],
        "log10_p": tests.log10_p[leads],
        "monte_carlo_se": [round(locus.error, 3) for locus in found.loci],
        "flags": ["; ".join(locus.flags) for locus in found.loci],
        "lead_start": [locus.lead_span and locus.lead_span[0] for locus in found.loci],
        "lead_end": [locus.lead_span and locus.lead_span[1] for locus in found.loci],
    }


def member_table(
    found: Findings,
    names: np.ndarray,
    annotation: Table,
    family: str,
    classes: list[str],
    modules: np.ndarray | None = None,
    selection: Selection | None = None,
    places: dict[str, list[Any]] | None = None,
) -> dict[str, Any]:
    """A row for each member. The effect is the lead's, which is the first.

    `modules` has each feature's, from 0, or −1. Only variants have `places`, which are columns
    with a value for each finding.
    """
    findings = found.findings
    members = np.array([j for finding in findings for j in finding.features], int)

    def repeated(values: Iterable[Any]) -> list[Any]:
        return [v for v, finding in zip(values, findings, strict=True) for _ in finding.features]

    columns = {
        "finding": repeated(range(1, len(findings) + 1)),
        "probability": repeated(known_digits(finding.probability) for finding in findings),
        "feature": names[members],
        "inclusion": [*map(known_digits, found.inclusion[members])],
        "lead": [k == 0 for finding in findings for k in range(len(finding.features))],
        "size": repeated(len(finding.features) for finding in findings),
        "effect": repeated(finding.effect for finding in findings),
        "effect_low": repeated(finding.low for finding in findings),
        "effect_high": repeated(finding.high for finding in findings),
        "variance_explained": repeated(finding.variance_explained for finding in findings),
    }
    for method in ("crl", "cgl"):
        columns[method] = repeated(selection and selection.selects(method, f) for f in findings)
    if family == "cox":
        for name in ("", "_low", "_high"):
            columns[f"hazard_ratio{name}"] = hazard_ratio(columns[f"effect{name}"])
    if family == "multinomial":
        columns["effect_class"] = repeated(classes[finding.contrast] for finding in findings)
        columns["classes"] = repeated(told_apart(finding.tiers, classes) for finding in findings)
    columns |= {name: repeated(values) for name, values in (places or {}).items()}
    added = {}
    if modules is not None:
        added["module"] = repeated(modules[f.features[0]] + 1 or None for f in findings)
    if places:
        added["locus"] = repeated((finding.locus or 0) + 1 for finding in findings)
    added |= {
        "credible_set": repeated("; ".join(names[finding.credible_set]) for finding in findings),
        "credible_probability": repeated(known_digits(f.credible_probability) for f in findings),
        "monte_carlo_se": repeated(round(finding.error, 3) for finding in findings),
    }
    if places:
        added["flags"] = repeated("; ".join(finding.flags) for finding in findings)
    return appended(annotated(columns, annotation, members), added)


def finding_places(
    found: Findings, positions: np.ndarray, genes: Genes | None
) -> dict[str, list[Any]]:
    """The `places` of `member_table`."""
    places: dict[str, list[Any]] = {
        name: [finding.region and finding.region[k] for finding in found.findings]
        for k, name in enumerate(("region_chromosome", "region_start", "region_end"))
    }
    if genes:
        places["genes"] = ["; ".join(genes_near(genes, positions, f)) for f in found.findings]
    return places
