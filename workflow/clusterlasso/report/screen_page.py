"""What the page of a screen shows, ready for its template."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import structs

from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.notes import by_section
from clusterlasso.records.screen import Candidate, Finding, Screen, Selected
from clusterlasso.report.labels import METHOD_NAMES, shortened, symbols, told_apart
from clusterlasso.report.results import Results
from clusterlasso.storage.hdf5 import software_versions

# These keep the page small at any size of data. The tables beside it are complete.
MOST_SELECTED = 300  # clusters of each model
MOST_MEMBERS = 100  # of a cluster
MOST_IN_TABLE = 6_000  # members, after which each cluster shows its first few
_FEW = 3


class _Members:
    def __init__(self, results: Results) -> None:
        self.results, self.names = results, results.features.names
        self.symbols = symbols(self.names, results.annotation)

    def name(self, j: int) -> str:
        same = self.symbols[j] == self.names[j]
        return shortened(self.names[j] if same else f"{self.symbols[j]} ({self.names[j]})", 80)

    def direction(self, effect: float) -> bool | None:
        """Among several classes there is none."""
        return None if self.results.response.family == "multinomial" else bool(effect > 0)

    def details(self, j: int) -> str:
        own = {key: values[j] for key, values in self.results.annotation.items()}
        parts = []
        if self.results.features.genotypes:
            chromosome, position = own.pop("chromosome"), own.pop("position")
            alleles = f"counts {own.pop('counted_allele')}, not {own.pop('other_allele')}"
            parts = [f"{chromosome}:{position or '?'}", alleles]
        parts += [str(value) for value in own.values() if value not in ("", self.symbols[j])]
        return shortened("; ".join(parts), 120)

    def region(self, members: list[int]) -> str:
        if not self.results.features.genotypes:
            return ""
        var = self.results.features.var
        chromosome, positions = var["chromosome"][members[0]], var["position"][members]
        positions = positions[(positions > 0) & (var["chromosome"][members] == chromosome)] / 1e6
        span = (
            dict.fromkeys(f"{value:.2f}" for value in np.sort(positions)[[0, -1]])
            if positions.size
            else []
        )
        return f"chromosome {shortened(chromosome)}" + (f", {'–'.join(span)} Mb" if span else "")

    def rows(self, clusters: Sequence[Selected | Candidate]) -> list[dict[str, Any]]:
        """A member's direction is its coefficient's, or in the ranking its correlation's."""
        rows, room = [], MOST_IN_TABLE
        for cluster in clusters:
            features = cluster.features
            signs = (
                getattr(cluster, "coefficients", None) or self.results.ranking.association[features]
            )
            shown = features[: MOST_MEMBERS if room > 0 else _FEW]
            room -= len(shown)
            members = [
                {"name": self.name(j), "details": self.details(j), "up": self.direction(sign)}
                for j, sign in zip(shown, signs, strict=False)
            ]
            extra = {"members": members, "count": len(features), "region": self.region(features)}
            rows.append(structs.asdict(cluster) | extra)
        return rows

    def own_ratio(self, j: int) -> list[float]:
        """The exponential of a feature's own effect, and its 95% interval."""
        effect, se = self.results.association.effect[j], self.results.association.se[j]
        return np.exp(np.minimum(effect + se * np.array([0, -1.96, 1.96]), 700)).tolist()

    def finding(self, finding: Finding, screen: Screen) -> dict[str, Any]:
        shown = zip(finding.features[:MOST_MEMBERS], finding.inclusion, strict=False)
        members = [
            {
                "name": self.name(j),
                "details": "; ".join(filter(None, [f"inclusion {share:.2f}", self.details(j)])),
                "up": self.direction(self.results.association.effect[j]),
            }
            for j, share in shown
        ]
        selects = {method: screen.selects(method, finding) for method in ("crl", "cgl")}
        extra: dict[str, Any] = {"members": members, "count": len(finding.features)}
        response = self.results.response
        if response.family == "cox":
            ratios = np.exp(np.minimum([finding.effect, finding.low, finding.high], 700))
            extra |= dict(zip(("effect", "low", "high"), ratios.tolist(), strict=True))
        extra["classes"] = told_apart(finding.tiers, response.classes)
        return structs.asdict(finding) | extra | selects


def screen_context(results: Results, screen: Screen) -> dict[str, Any]:
    details, response, members = results.features.details, results.response, _Members(results)
    records = [
        details,
        response,
        *results.clusterings.values(),
        *results.fits,
        results.ranking,
        screen,
    ]
    by_model: dict[str, list] = {screen.recommended: []}
    for cluster in screen.selected:
        by_model.setdefault(cluster.model, []).append(cluster)
    in_recommended = {j for cluster in by_model[screen.recommended] for j in cluster.features}
    candidates = [
        row
        | {"in_model": not in_recommended.isdisjoint(row["features"])}
        | {"ratios": members.own_ratio(row["features"][0])}
        for row in members.rows(screen.candidates)
    ]
    shown = [cluster for clusters in by_model.values() for cluster in clusters[:MOST_SELECTED]]
    return {
        "response": response,
        "family": FAMILIES[response.family],
        "genotypes": results.features.genotypes,
        "shape": (len(response.y), results.features.shape[1]),
        "verdict": screen.verdict,
        "ranking": results.ranking,
        "models": screen.models,
        "best": next(row for row in screen.models if row.recommended),
        "method_names": METHOD_NAMES,
        "clusterings": results.clusterings,
        "candidates": candidates,
        "found": results.findings,
        "findings": [members.finding(own, screen) for own in results.findings.findings],
        "association": results.association,
        "short_list": [row for row in candidates if row["short_list"]],
        "selected": members.rows(shown),
        "selected_total": len(screen.selected),
        "facts": [fact for record in records for fact in record.facts],
        "audit": by_section(details.audit + response.audit),
        "warnings": [w for record in records for w in record.warnings],
        "software": results.features.software | software_versions(),
    }
