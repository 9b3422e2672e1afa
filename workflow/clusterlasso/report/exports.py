"""The tables that a screen exports, as columns or rows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from msgspec import structs

from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.records.screen import Screen
from clusterlasso.report.annotation import annotated, appended
from clusterlasso.report.finding_exports import finding_places, member_table
from clusterlasso.report.labels import known_digits
from clusterlasso.report.results import Results


def selected_table(results: Results, screen: Screen) -> dict[str, Any]:
    rows = [cluster for cluster in screen.selected for _ in cluster.features]
    members = np.array([j for cluster in screen.selected for j in cluster.features], int)
    by_class = np.array([coef for cluster in screen.selected for coef in cluster.by_class])
    classes = results.response.classes if results.response.family == "multinomial" else []
    columns = {
        "model": [row.model for row in rows],
        "cluster": [row.cluster for row in rows],
        "feature": results.features.names[members],
        "coefficient": [value for cluster in screen.selected for value in cluster.coefficients],
        "size": [row.size for row in rows],
        "tightness": [row.tightness for row in rows],
        "max_cancor": [row.max_cancor for row in rows],
        **{
            f"coefficient_{name}": by_class.reshape(-1, len(classes))[:, k]
            for k, name in enumerate(classes)
        },
    }
    return _annotated(columns, results, members)


def ranking_table(results: Results) -> dict[str, Any]:
    ranking = results.ranking
    order = np.argsort(-ranking.scores, kind="stable")
    clusters = ranking.labels[order]
    columns = {
        "rank": np.arange(1, len(order) + 1),
        "feature": results.features.names[order],
        "score": ranking.scores[order],
        "cluster": clusters + 1,
        "stability": ranking.stability[clusters] if ranking.stability.size else clusters * np.nan,
        "short_list": ranking.short_list[clusters],
        "correlation": ranking.association[order].round(5),
    }
    return _annotated(columns, results, order)


def findings_table(results: Results, screen: Screen) -> dict[str, Any]:
    response, places = results.response, None
    if sites := results.features.sites:
        places = finding_places(results.findings, sites[1], results.genes)
    return member_table(
        results.findings,
        results.features.names,
        results.annotation,
        response.family,
        response.classes,
        results.expression.modules.labels if results.expression else None,
        screen,
        places,
    )


def loci_table(results: Results) -> dict[str, Any]:
    found, chromosomes = results.findings, results.features.var["chromosome"]
    leads = np.array([locus.lead for locus in found.loci], int)
    return {
        "locus": range(1, len(leads) + 1),
        "probability": [known_digits(locus.probability) for locus in found.loci],
        "chromosome": chromosomes[leads],
        "start": [locus.region and locus.region[1] for locus in found.loci],
        "end": [locus.region and locus.region[2] for locus in found.loci],
        "lead": results.features.names[leads],
        "p_value": results.association.p_value[leads],
        "variance_explained": [locus.variance_explained for locus in found.loci],
        "genes": ["; ".join(results.genes_near(locus)) for locus in found.loci],
        "findings": ["; ".join(str(k + 1) for k in found.within(i)) for i in range(len(leads))],
        "log10_p": results.association.log10_p[leads],
        "monte_carlo_se": [round(locus.error, 3) for locus in found.loci],
        "flags": ["; ".join(locus.flags) for locus in found.loci],
    }


def association_table(results: Results) -> dict[str, Any]:
    tests, names = results.association, results.features.names
    columns = {
        "effect": tests.effect,
        "se": tests.se,
        "p_value": tests.p_value,
        "q_value": tests.q_value,
    }
    if tests.contrast.size:
        columns["effect_class"] = np.array(results.response.classes, object)[tests.contrast]
    columns = _annotated({"feature": names} | columns, results, np.arange(len(names)))
    if results.features.genotypes:
        added = {"n": tests.called, "allele_frequency": tests.frequency, "log10_p": tests.log10_p}
        return appended(columns, added)
    return columns


def heritability_table(results: Results) -> dict[str, Any]:
    estimate, low, high = (round(value, 4) for value in structs.astuple(results.heritability))
    scale = FAMILIES[results.response.family].variance_scale
    return {"heritability": [estimate], "low": [low], "high": [high], "scale": [scale]}


def _annotated(columns: dict[str, Any], results: Results, members: np.ndarray) -> dict[str, Any]:
    return annotated(columns, results.annotation, members)


def cluster_sets(results: Results, screen: Screen) -> list[list[str]]:
    return [
        _gene_set(results, name, results.symbols[members]) for name, members in screen.named_sets()
    ]


def finding_sets(results: Results) -> list[list[str]]:
    return [
        _gene_set(
            results,
            f"finding_{k}",
            results.genes_near(finding) or results.symbols[finding.features],
        )
        for k, finding in enumerate(results.findings.findings, 1)
    ]


def _gene_set(results: Results, name: str, symbols: Iterable[str]) -> list[str]:
    """A line of GMT. Enrichment tools know genes by their symbols."""
    return [name, f"clusterlasso: {results.response.name}", *dict.fromkeys(symbols)]
