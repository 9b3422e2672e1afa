"""Each claim's test in the second cohort, and its outcome. docs/replication.md has the rules."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from msgspec import structs
from scipy.special import ndtri

from clusterlasso.analyses.replication.claims import Claim, Figures, accuracy
from clusterlasso.analyses.replication.cohorts import Cohort, Score
from clusterlasso.errors import InputError, examples
from clusterlasso.matching.classes import match_classes
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Counterparts, Response
from clusterlasso.records.replication import FAILED, HELD, UNDECIDED, Trial
from clusterlasso.statistics.families.registry import FAMILIES
from clusterlasso.statistics.multiplicity import SELECTION_Z, q_values

LEVEL = 0.05  # the false discovery rate of the claims that hold, and the level of a refutation
_CLASSES = ("binomial", "multinomial")


class _Result(NamedTuple):
    """`place` is that of the discovery's figures that were compared."""

    place: int
    effect: float
    se: float
    p_value: float
    z: float


def require_comparable(
    discovery: Response, second: Response, place: str, notes: Notes
) -> dict[str, int]:
    """Gives the numbers that the discovery's classes have in the second cohort."""
    families = discovery.family, second.family
    if families[0] != families[1] and not set(families) <= set(_CLASSES):
        first, other = (FAMILIES[family].kind for family in families)
        raise InputError(
            f"{place}: the response {second.name!r} is {other} here, but {first} in the dataset "
            "that it replicates. Give both the same 'type'."
        )
    return match_classes(discovery, second, place, notes) if families[0] in _CLASSES else {}


def try_claims(
    claims: list[Claim],
    matches: Counterparts,
    classes: dict[str, int],
    discovery: Response,
    second: Response,
    cohort_of: Callable[[Response], Cohort],
    notes: Notes,
) -> list[Trial]:
    """`cohort_of` is given `second` itself, or one of its classes against the rest."""
    results: dict[int, _Result] = {}
    for positive in dict.fromkeys(claim.positive for claim in claims):
        if oriented := _towards(positive, classes, second, notes):
            places = [k for k, claim in enumerate(claims) if claim.positive == positive]
            found = _results(
                [claims[k] for k in places], matches, cohort_of(oriented[0]), oriented[1]
            )
            results |= {places[k]: result for k, result in found.items()}
    trials = [_trial(claim, matches, results.get(k)) for k, claim in enumerate(claims)]
    size_ratio = _independent_samples(second) / _independent_samples(discovery)
    # A locus, its finding and its peak may all come down to one test, which counts once.
    tests = {
        k: (claims[k].positive, trials[k].p_value, one.se if claims[k].weights is None else -k)
        for k, one in results.items()
    }
    distinct = list(dict.fromkeys(tests.values()))
    q_value_of = dict(zip(distinct, q_values(np.array([p for _, p, _ in distinct])), strict=True))
    for k, test in tests.items():
        q_value, is_refuted = q_value_of[test], _is_refuted(claims[k], results[k], size_ratio)
        trials[k].q_value, trials[k].replicated = float(q_value), bool(q_value <= LEVEL)
        trials[k].outcome = HELD if q_value <= LEVEL else FAILED if is_refuted else UNDECIDED
    return trials


def _towards(
    positive: str, classes: dict[str, int], second: Response, notes: Notes
) -> tuple[Response, int] | None:
    """The response to test, and the sign that turns its effects towards this class."""
    if not positive:
        return second, 1
    if positive in classes and second.family == "binomial":
        return second, 1 if classes[positive] else -1
    if positive in classes:
        in_class = (second.y == classes[positive]).astype(float)
        return structs.replace(second, family="binomial", y=in_class, classes=["", positive]), 1
    notes.warn(
        f"The class {positive!r} is not among {examples(second.classes)}, so its claims were not "
        "tested. If it is one of them, give it the same name in both datasets."
    )
    return None


def _results(
    claims: list[Claim], matches: Counterparts, cohort: Cohort, sign: int
) -> dict[int, _Result]:
    """Of the claims that the cohort can test, by their places."""
    present = [np.flatnonzero(matches.columns[claim.features] >= 0) for claim in claims]
    results: dict[int, _Result] = {}

    def keep(k: int, place: int, figures: Figures, turn: float) -> None:
        """The first that could be tested counts."""
        effect, se, p_value, z = (values.item() for values in (*figures, figures.z))
        if np.isfinite(z):
            results.setdefault(k, _Result(place, turn * effect, se, p_value, turn * z))

    alone = [(k, i) for k, claim in enumerate(claims) if claim.weights is None for i in present[k]]
    if alone:
        features = np.array([claims[k].features[i] for k, i in alone])
        columns, rows = np.unique(matches.columns[features], return_inverse=True)
        figures = cohort.test_features(columns)
        for (k, i), feature, row in zip(alone, features, rows, strict=True):
            keep(k, int(i), Figures.of(figures, [row]), sign * float(matches.signs[feature]))
    summed = [k for k, claim in enumerate(claims) if claim.weights is not None and present[k].size]
    if summed:
        figures, values = cohort.test_scores(
            [_score(claims[k], present[k], matches, cohort) for k in summed]
        )
        for row, k in enumerate(summed):
            its_figures = Figures.of(figures, [row])
            if claims[k].kind == "model":
                correlation, se, _ = accuracy(values[:, row], cohort.response)
                size = np.copysign(correlation, its_figures.effect)
                its_figures = Figures(size, se, its_figures.p_value)
            keep(k, 0, its_figures, sign)
    return results


def _score(claim: Claim, present: np.ndarray, matches: Counterparts, cohort: Cohort) -> Score:
    assert claim.weights is not None
    features = claim.features[present]
    columns, rows = np.unique(matches.columns[features], return_inverse=True)
    weights = claim.weights[present] * matches.signs[features]
    if claim.kind == "model":
        sds = matches.sds[features]
        weights = weights * np.where(np.isnan(sds), cohort.sds(columns)[rows], sds)
    return columns, np.bincount(rows, weights)


def _trial(claim: Claim, matches: Counterparts, result: _Result | None) -> Trial:
    place, is_model = result.place if result else 0, claim.kind == "model"
    trial = Trial(
        kind=claim.kind,
        id=claim.id,
        effect=float(claim.figures.effect[place]),
        se=float(claim.figures.se[place]),
        feature="" if is_model else matches.names[claim.features[place]],
        members=len(claim.features),
        matched=int(np.count_nonzero(matches.columns[claim.features] >= 0)),
        effect_class=claim.positive,
    )
    if result:
        trial.replication_effect, trial.replication_se = result.effect, result.se
        agrees = result.z * _direction(claim, result) > 0
        trial.p_value = result.p_value / 2 if agrees else 1 - result.p_value / 2
        if not is_model and (column := matches.columns[claim.features[place]]) >= 0:
            trial.replication_feature = matches.their_names[column]
    return trial


def _direction(claim: Claim, result: _Result) -> float:
    """A model claims to predict, even if it failed to on its own held-out samples."""
    return 1.0 if claim.kind == "model" else float(np.sign(claim.figures.effect[result.place]))


def _is_refuted(claim: Claim, result: _Result, size_ratio: float) -> bool:
    """Whether the cohort's z is significantly below what a modest version of the claim would give.

    That follows from the standard errors, unless the units differ, and from the numbers of samples,
    unless the frequencies of alleles or cases differ. The smaller of the two counts.
    """
    direction = _direction(claim, result)
    modest = max(direction * claim.figures.z[result.place] - SELECTION_Z, 0)
    precision_ratio = claim.figures.se[result.place] / result.se if result.se > 0 else np.nan
    expected = modest * np.fmin(precision_ratio, np.sqrt(size_ratio))
    return bool(direction * result.z < expected + ndtri(LEVEL))


def _independent_samples(response: Response) -> int:
    return len(np.unique(response.design.groups)) or len(response.y)
