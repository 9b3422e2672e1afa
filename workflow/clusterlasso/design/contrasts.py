"""A response's contrasts, as hypotheses on one linear model that has a mean for each cell.

A cell is a class within a level of `by`; a quantity has a slope for each level instead. Where
samples are grouped, a contrast is tested within the groups if it can be, and else between them.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth

from clusterlasso.design.layout import Layout, combinations, crossed, levels_of_by, marks_of
from clusterlasso.errors import InputError, examples
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Response
from clusterlasso.statistics.linear_model import LinearModel

INTERACTION = "interaction"
_ROUNDING = 1e-7


class Hypothesis(NamedTuple):
    """That all `tested` sums of the terms' coefficients are 0.

    Attributes:
        parts: sums of the same kind that a reader can name, by those names.
        is_within: whether it is tested within the groups.
        sharing: the factor on a group's own variance in its estimate, if it is not. That is 1
            where each group gives one unit, and 2 where it gives two of the same sign.
    """

    name: str
    meaning: str
    parts: dict[str, np.ndarray]
    tested: np.ndarray = np.empty(0)
    is_within: bool = False
    sharing: float = 1.0


class ContrastPlan(NamedTuple):
    """Both layouts have the same units. `within` has the groups as blocks, if they have several."""

    between: Layout
    within: Layout | None
    groups: np.ndarray  # of the units
    hypotheses: list[Hypothesis]


def plan_contrasts(response: Response, place: str, notes: Notes) -> ContrastPlan:
    design, (names, levels) = response.design, levels_of_by(response)
    columns = marks_of(response.y.astype(int)) if response.classes else response.y[:, None]
    terms, units = crossed(levels, columns), combinations(design.units, levels, columns)
    between = Layout.of(response, np.zeros_like(units), units, terms)
    groups = design.replicates if design.replicates.size else units
    within = Layout.of(response, groups, units, terms)
    has_within = groups.max() < units.max() and _residual_df(within.model) > 0
    plan = ContrastPlan(between, within if has_within else None, groups[between.first_samples], [])
    if _residual_df(between.model) < 1:
        raise InputError(
            f"{place}: its contrasts cannot be estimated, since no combination of its values"
            f"{f' and {design.by!r}' * bool(design.by)} has independent replicates. Remove 'by' "
            "and 'contrasts', or use fewer covariates."
        )
    present = terms.any(axis=0).reshape(len(names), -1)
    of_by = _of_by(response, names, present) if design.by else []
    if clashes := {one.name for one in of_by} & design.contrasts.keys():
        raise InputError(f"{place}: 'by' has a contrast {examples(clashes)}. Rename yours.")
    for wanted in (*of_by, *_named(response, present)):
        if hypothesis := _placed(wanted, plan):
            plan.hypotheses.append(hypothesis)
            continue
        why = (
            f"{place}: the contrast {wanted.name!r} cannot be estimated. A class that it needs is "
            "absent from a level, or a covariate changes together with it."
        )
        if wanted.name in (INTERACTION, *design.contrasts):
            raise InputError(f"{why} Remove the contrast, 'by', or that covariate.")
        notes.warn(f"{why} It is left out.")
    return plan


def _of_by(response: Response, names: list[str], present: np.ndarray) -> list[Hypothesis]:
    """`present` is levels × classes. The interaction comes first."""
    by, each = response.design.by, np.eye(len(names))
    effects = _effects(response, present.max(axis=0))
    usable = np.flatnonzero(present.sum(axis=1) >= min(present.shape[1], 2))
    differences = _against_the_others([f"in {name}" for name in names], usable)
    parts = {
        f"{effect}, {level}": np.kron(weights, of_effect)
        for effect, of_effect in effects.items()
        for level, weights in differences.items()
    }
    meaning = f"Whether the effect of {response.name} differs between the levels of {by}"
    found = [Hypothesis(INTERACTION, meaning, parts)]
    for k, name in enumerate(names):
        parts = {what: np.kron(each[k], w) for what, w in _effects(response, present[k]).items()}
        found.append(Hypothesis(f"within_{name}", f"{response.name} where {by} is {name}", parts))
    return found


def _effects(response: Response, is_present: np.ndarray) -> dict[str, np.ndarray]:
    if not response.classes:
        return {f"one unit of {response.name}": np.ones(1)}
    return _against_the_others(response.classes, np.flatnonzero(is_present))


def _against_the_others(names: list[str], among: np.ndarray) -> dict[str, np.ndarray]:
    """Each less the mean of the others. Of two, only the second less the first."""
    marks = np.eye(len(names))[among]
    if len(among) <= 2:
        return (
            {f"{names[among[1]]} against {names[among[0]]}": marks[1] - marks[0]}
            if among[1:].size
            else {}
        )
    rows = marks - (marks.sum(axis=0) - marks) / (len(among) - 1)
    return {f"{names[k]} against the others": row for k, row in zip(among, rows, strict=True)}


def _named(response: Response, present: np.ndarray) -> list[Hypothesis]:
    """Each is averaged over the levels of `by` that have its classes."""
    found = []
    for name, weights in response.design.contrasts.items():
        usable = present[:, np.flatnonzero(weights)].all(axis=1)
        terms = [
            f"{'−' if w < 0 else '+'} {f'{abs(w):.3g} × ' * (abs(w) != 1)}{level}"
            for w, level in sorted(zip(weights, response.classes, strict=True), key=lambda t: -t[0])
            if w
        ]
        meaning = " ".join(terms).removeprefix("+ ")
        parts = {meaning: np.kron(usable / usable.sum(), weights)} if usable.any() else {}
        found.append(Hypothesis(name, meaning, parts))
    return found


def _placed(wanted: Hypothesis, plan: ContrastPlan) -> Hypothesis | None:
    """With as much of it as can be estimated, or None if that is nothing."""
    if not wanted.parts:
        return None
    rows = orth(np.array([*wanted.parts.values()]).T).T
    terms = _adjusted_terms(plan.between.model)
    if not len(tested := _estimable(rows, terms)):
        return None
    if plan.within and len(_estimable(rows, _adjusted_terms(plan.within.model))) == len(tested):
        return wanted._replace(tested=tested, is_within=True)
    of_units = np.linalg.pinv(terms, _ROUNDING).T @ tested.T  # their weights in the estimates
    sharing = np.square(marks_of(plan.groups).T @ of_units).sum() / np.square(of_units).sum()
    return wanted._replace(tested=tested, sharing=float(sharing))


def _adjusted_terms(model: LinearModel) -> np.ndarray:
    terms = model.without_response.fit(model.terms).residuals
    return np.where(np.abs(terms) > _ROUNDING * np.abs(model.terms).max(), terms, 0)


def _estimable(rows: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """A basis of the combinations of orthonormal `rows` that do not depend on what the terms
    cannot tell apart."""
    aliased = null_space(terms.T @ terms, _ROUNDING) if terms.any() else np.eye(terms.shape[1])
    overlaps, axes = np.linalg.eigh(rows @ aliased @ aliased.T @ rows.T)
    return axes[:, overlaps < _ROUNDING].T @ rows


def _residual_df(model: LinearModel) -> int:
    return int(model.fit(np.zeros((len(model.blocks), 1))).residual_df[0])
