"""What the page of a screen shows, ready for its template."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import structs

from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.models.survival import hazard_ratio
from clusterlasso.notes import by_section
from clusterlasso.records.screen import Candidate, Finding, Locus, Screen, Selected
from clusterlasso.report.answer import Answer
from clusterlasso.report.gene_page import gene_context
from clusterlasso.report.labels import (
    METHOD_NAMES,
    chromosome_name,
    p_value,
    probability,
    shortened,
    some,
    told_apart,
)
from clusterlasso.report.prediction import worst_rows
from clusterlasso.report.results import Results
from clusterlasso.report.wording import heritability_sentence
from clusterlasso.storage.hdf5 import software_versions

# These keep the page small at any size of data. The tables beside it are complete.
MOST_SELECTED = 300  # clusters of each model
MOST_MEMBERS = 100  # of a cluster
MOST_IN_TABLE = 6_000  # members, after which each cluster shows its first few
_FEW = 3
_ALIKE = 0.8  # correlation between two findings' leads
_ALIKE_SAMPLES = 5000  # enough for a correlation
_LEADS_AT_ONCE = 32  # that are read in all samples
_Z_95 = 1.96  # standard errors to either end of a 95% interval


class _Members:
    def __init__(self, results: Results) -> None:
        self.results, self.names = results, results.features.names
        self.symbols = results.symbols

    def name(self, j: int) -> str:
        same = self.symbols[j] == self.names[j]
        return shortened(self.names[j] if same else f"{self.symbols[j]} ({self.names[j]})", 80)

    def direction(self, effect: float) -> bool | None:
        """Among several classes there is none."""
        return None if self.results.response.family == "multinomial" else bool(effect > 0)

    def details(self, j: int) -> str:
        fields = {key: values[j] for key, values in self.results.annotation.items()}
        parts = []
        if self.results.features.genotypes:
            chromosome, position = fields.pop("chromosome"), fields.pop("position")
            alleles = f"counts {fields.pop('counted_allele')}, not {fields.pop('other_allele')}"
            parts = [f"{chromosome}:{position or '?'}", alleles]
        parts += [str(value) for value in fields.values() if value not in ("", self.symbols[j])]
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
        return f"chromosome {chromosome_name(chromosome)}" + f", {'–'.join(span)} Mb" * bool(span)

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

    def marginal_ratio(self, j: int) -> list[float]:
        """The exponential of a feature's marginal effect, and its 95% interval."""
        effect, se = self.results.association.effect[j], self.results.association.se[j]
        return hazard_ratio(effect + se * np.array([0, -_Z_95, _Z_95])).tolist()

    def finding(self, finding: Finding) -> dict[str, Any]:
        shown = zip(finding.features[:MOST_MEMBERS], finding.inclusion, strict=False)
        members = [
            {
                "name": self.name(j),
                "details": self.details(j),
                "inclusion": share,
                "chance": probability(share),
                "up": self.direction(self.results.association.effect[j]),
            }
            for j, share in shown
        ]
        extra: dict[str, Any] = {"members": members, "count": len(finding.features)}
        extra |= {"chance": probability(finding.probability), "region": self.results.place(finding)}
        extra["genes"] = [shortened(name) for name in self.results.genes_near(finding)]
        outside = [j for j in finding.credible_set if j not in finding.features]
        extra["others"] = some([self.name(j) for j in outside], MOST_MEMBERS)
        extra["credible_chance"] = probability(finding.credible_probability)
        extra["spans_none"] = finding.low < 0 < finding.high
        if self.results.expression:
            extra["module"] = self.results.expression.module_of_finding(finding) + 1
        response = self.results.response
        if response.family == "cox":
            ratios = hazard_ratio([finding.effect, finding.low, finding.high])
            extra |= dict(zip(("effect", "low", "high"), ratios.tolist(), strict=True))
        extra["classes"] = told_apart(finding.tiers, response.classes)
        return structs.asdict(finding) | extra

    def locus(self, place: int, locus: Locus) -> dict[str, Any]:
        results = self.results
        return structs.asdict(locus) | {
            "chance": probability(locus.probability),
            "place": results.place(locus),
            "name": self.name(locus.lead),
            "genes": [shortened(name) for name in results.genes_near(locus)],
            "evidence": results.evidence[locus.lead],
            "p_value": p_value(results.evidence[locus.lead]),
            "findings": [k + 1 for k in results.findings.within(place)],
        }


def _finding_groups(results: Results) -> list[dict[str, Any]]:
    """Findings that are to be followed up as one: they share a locus or a module, or their leads
    correlate. Each group has its `findings` and the `places` that hold them, numbered from 1."""
    findings, tested = results.findings.findings, results.expression
    places = np.array([tested.module_of_finding(f) if tested else f.locus for f in findings], int)
    labels = np.arange(len(findings))
    if len(findings) > 1:
        from scipy.sparse.csgraph import connected_components  # slow, and the job's only SciPy

        leads = np.array([finding.features[0] for finding in findings])
        samples = results.response.samples[:: len(results.response.samples) // _ALIKE_SAMPLES + 1]
        batches = np.split(leads, range(_LEADS_AT_ONCE, len(leads), _LEADS_AT_ONCE))
        values = np.hstack([results.features.columns(batch)[samples] for batch in batches])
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


def screen_context(results: Results, screen: Screen, answer: Answer) -> dict[str, Any]:
    details, response, members = results.features.details, results.response, _Members(results)
    by_model: dict[str, list] = {screen.recommended: []}
    for cluster in screen.selected:
        by_model.setdefault(cluster.model, []).append(cluster)
    in_recommended = {j for cluster in by_model[screen.recommended] for j in cluster.features}
    clustering_of = {model.model: model.clustering for model in screen.models}
    candidates = [
        row
        | {"in_model": not in_recommended.isdisjoint(row["features"])}
        | {"ratios": members.marginal_ratio(row["features"][0])}
        for row in members.rows(screen.candidates)
    ]
    shown = [cluster for clusters in by_model.values() for cluster in clusters[:MOST_SELECTED]]
    return {
        "response": response,
        "family": FAMILIES[response.family],
        "genotypes": results.features.genotypes,
        "shape": (len(response.y), results.features.shape[1]),
        "answer": answer,
        "expression": results.expression
        and gene_context(results.expression, response, results.findings.findings),
        "covariates": list(dict.fromkeys(term.column for term in response.terms if term.column)),
        "groups": _finding_groups(results),
        "verdict": screen.verdict,
        "ranking": results.ranking,
        "models": screen.models,
        "best": next(row for row in screen.models if row.best),
        "recommended": screen.recommended,
        "heritability": heritability_sentence(results),
        "method_names": METHOD_NAMES,
        "clusterings": results.clusterings,
        "candidates": candidates,
        "found": results.findings,
        "findings": [members.finding(finding) for finding in results.findings.findings],
        "loci": [members.locus(k, locus) for k, locus in enumerate(results.findings.loci)],
        "bare_loci": [f"bare_locus_{number}" for number in screen.bare_loci],
        "misses": [members.finding(miss) for miss in results.findings.misses],
        "association": results.association,
        "one_chromosome": len(set(results.features.var.get("chromosome", []))) == 1,
        "worst": worst_rows(results, screen),
        "remarks": screen.remarks,
        "noun": results.noun,
        "has_genes": results.genes is not None,
        "selected": [row | {"of": clustering_of[row["model"]]} for row in members.rows(shown)],
        "selected_total": len(screen.selected),
        "facts": [fact for record in (*results.records, screen) for fact in record.facts],
        "audit": by_section(details.audit + response.audit),
        "software": results.features.software | software_versions(),
    }
