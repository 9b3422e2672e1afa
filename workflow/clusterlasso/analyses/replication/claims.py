"""What a finished screen claims, in a form that another cohort can test."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from clusterlasso.records.dataset import Response, Sites
from clusterlasso.records.differential import Differential, Modules, Tests
from clusterlasso.records.screen import Association, Findings
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.multiplicity import signed_z
from clusterlasso.statistics.problem import Problem

_LEAST_Z_SHARE = 0.7  # of a lead's, for a variant of its locus to stand in for it: r² of about ½


class Figures(NamedTuple):
    """Of two-sided tests."""

    effect: np.ndarray
    se: np.ndarray
    p_value: np.ndarray

    @classmethod
    def of(cls, tests: "Tests | Association | Figures", rows: Any = slice(None)) -> "Figures":
        return cls(tests.effect[rows], tests.se[rows], tests.p_value[rows])

    @property
    def z(self) -> np.ndarray:
        return signed_z(self.effect, self.p_value)


class Claim(NamedTuple):
    """
    Attributes:
        features: columns of features.h5ad, the lead first.
        weights: make one score of all of them: a module's are of the standardised features, and a
            model's of their units. Without weights, the first that a cohort has is tested alone.
        figures: of each feature, or of the score.
        positive: the class that the effect is towards, if the response has classes.
    """

    kind: str
    id: str
    features: np.ndarray
    weights: np.ndarray | None
    figures: Figures
    positive: str


def variant_claims(
    found: Findings | None, tests: Association, sites: Sites, response: Response
) -> list[Claim]:
    claims, genetic_map, strength = [], GeneticMap(*sites), np.abs(Figures.of(tests).z)
    rows = np.arange(len(strength))
    peaks = [
        _of_any("peak", k, p.features, tests, rows, response) for k, p in enumerate(tests.peaks)
    ]
    if not found:
        return peaks
    for k, locus in enumerate(found.loci):
        inside = genetic_map.within(locus.region) if locus.region else np.empty(0, int)
        inside = inside[strength[inside] >= _LEAST_Z_SHARE * strength[locus.lead]]
        credible = [j for i in found.within(k) for j in found.findings[i].credible_set]
        features = [locus.lead, *credible, *inside[np.argsort(-strength[inside], kind="stable")]]
        claims.append(_of_any("locus", k, features, tests, rows, response))
    return claims + _finding_claims(found, tests, rows, response) + peaks


def gene_claims(
    found: Findings | None,
    genes: Differential,
    modules: Modules | None,
    screened: np.ndarray,
    response: Response,
) -> list[Claim]:
    """`screened` has the features' places among the genes."""
    claims = []
    for k in range(modules.associated if modules else 0):
        assert modules
        members, figures = modules.members(k), Figures.of(modules, [k])
        signs, positive = np.sign(modules.loadings[members]), _positive(modules, k, response)
        claims.append(Claim("module", str(k + 1), members, signs, figures, positive))
    return claims + (_finding_claims(found, genes, screened, response) if found else [])


def _finding_claims(
    found: Findings, tests: Tests | Association, rows: np.ndarray, response: Response
) -> list[Claim]:
    return [
        _of_any("finding", k, [*finding.features, *finding.credible_set], tests, rows, response)
        for k, finding in enumerate(found.findings)
    ]


def _of_any(
    kind: str,
    place: int,
    features: list[int],
    tests: Tests | Association,
    rows: np.ndarray,
    response: Response,
) -> Claim:
    positive = _positive(tests, rows[features[0]], response)
    alike = [j for j in dict.fromkeys(features) if _positive(tests, rows[j], response) == positive]
    return Claim(
        kind, str(place + 1), np.array(alike), None, Figures.of(tests, rows[alike]), positive
    )


def _positive(tests: Tests | Association, row: int, response: Response) -> str:
    if response.family == "multinomial":
        return response.classes[tests.contrast[row]]
    return response.classes[1] if response.family == "binomial" else ""


def model_claims(
    name: str, features: np.ndarray, coef: np.ndarray, predictions: np.ndarray, response: Response
) -> list[Claim]:
    """`predictions` are out of fold. With several classes there is a claim for each."""
    if response.family != "multinomial":
        positive = response.classes[1] if response.family == "binomial" else ""
        return [Claim("model", name, features, coef, accuracy(predictions, response), positive)]
    claims = []
    for k, positive in enumerate(response.classes):
        weights, scores = (values[:, k] - values.mean(axis=1) for values in (coef, predictions))
        figures = accuracy(scores, response, response.y == k)
        claims.append(Claim("model", name, features, weights, figures, positive))
    return claims


def accuracy(scores: np.ndarray, response: Response, in_class: np.ndarray | None = None) -> Figures:
    """Their correlation with the response, or with one class, after the covariates."""
    y, family = (response.y, response.family) if in_class is None else (in_class, "binomial")
    correlation = Adjusted.of(
        Problem.of(scores[:, None], y, response.design.covariates, family)
    ).correlation
    se = (1 - correlation**2) / np.sqrt(len(scores))
    return Figures(correlation, se, chdtrc(1, len(scores) * correlation**2))
