"""The table of findings, which the workflow writes and `ClusterScreen` gives as a data frame."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from clusterlasso.models.survival import hazard_ratio
from clusterlasso.records.dataset import Genes, Table
from clusterlasso.records.screen import Findings, Screen
from clusterlasso.report.annotation import annotated, appended, genes_near
from clusterlasso.report.labels import known_digits, told_apart


def member_table(
    found: Findings,
    names: np.ndarray,
    annotation: Table,
    family: str,
    classes: list[str],
    modules: np.ndarray | None = None,
    screen: Screen | None = None,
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
        columns[method] = repeated(screen and screen.selects(method, f) for f in findings)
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
