"""The one place that decides which samples are independent. docs/design.md has the rules."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from msgspec import structs

from clusterlasso.design.confounding import (
    are_pairs,
    are_replicates,
    check_confounding,
    levels_of,
    response_columns,
)
from clusterlasso.design.contrasts import plan_contrasts
from clusterlasso.design.dependence import Identified, dependent_samples, joined
from clusterlasso.design.folds import assign_folds, check_folds
from clusterlasso.design.low_counts import untested_genes
from clusterlasso.design.misfit import judge_terms
from clusterlasso.design.mislabelled import name_mislabelled
from clusterlasso.design.normalised import AssaySource, Normalised, Pilot, fewer
from clusterlasso.design.options import Folding
from clusterlasso.design.outlying import outlying_samples
from clusterlasso.design.relatives import Sketch, beyond_design
from clusterlasso.design.units import choose_units
from clusterlasso.design.wording import design_statement
from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.records.dataset import Design, Relatives, Response
from clusterlasso.statistics.families.registry import FAMILIES

_MOST_DOSES = 5  # a quantity with no more values than this is a design's conditions
_RELATED_SHARE = 0.2  # of the samples. Among fewer, the groups alone take care of the relatives


class Declared(NamedTuple):
    """What the config says, with its columns numbered from 0. The places are for messages."""

    cv: Folding
    folds: np.ndarray | None
    groups: np.ndarray | None
    response_place: str
    grouping_place: str
    has_folds: bool  # whether there are enough samples for any


def decide_design(
    response: Response,
    declared: Declared,
    variables: Identified,
    relatives: Relatives,
    sketch: Callable[[], Sketch] | None,
    assay: AssaySource | None,
    notes: Notes,
) -> Design:
    """The `response` comes with the covariates that were asked for, and no more of a design."""
    rows, columns = response.samples, response_columns(response.y, response.classes)
    required = FAMILIES[response.family].required_classes(response.y)
    design, named_groups = _without_nested(response.design, declared, columns, notes)
    design.confounded = check_confounding(
        declared.response_place, columns, response.classes, design.terms, design.covariates, notes
    )
    alike = relatives.clear[rows], relatives.likely[rows]
    if sketch:
        sketched, known = sketch(), np.hstack([_conditions(columns), design.covariates])
        design.outlying = outlying_samples(sketched.standardised()[rows], known)
        if len(set(alike[1])) < len(rows):
            alike = beyond_design(alike, sketched, rows, known)
    groups, replicates, design.dependent = dependent_samples(
        variables, alike, rows, named_groups, declared.folds, required, notes
    )
    for name, levels in levels_of(design.terms, design.covariates).items():
        # A sample whose partner is among the training samples would be fitted by that one alone.
        if sketch and groups is None and declared.folds is None and are_pairs(levels, required):
            groups = levels
            notes.say(f"The samples of one {name!r} stay together in folds and permutations.")
    design.groups = np.empty(0, int) if groups is None else groups
    design.replicates = np.empty(0, int) if replicates is None else replicates
    if declared.has_folds:
        design.folds = _folds(response, declared, groups, notes)
    response = structs.replace(response, design=design)
    if assay:
        _add_units(response, assay, np.array(variables.samples, object)[rows], notes)
    if design.by and not any(term.column == design.by for term in design.terms):
        raise InputError(
            f"{declared.response_place}: its interaction with {design.by!r} cannot be estimated. "
            "That needs two levels within which the response varies. Remove 'by'."
        )
    if design.by or design.contrasts:
        plan_contrasts(response, declared.response_place, notes)
    notes.say(design_statement(response))
    return design


def trait_groups(
    variables: Identified,
    relatives: Relatives,
    rows: np.ndarray,
    named_groups: np.ndarray | None,
    notes: Notes,
) -> tuple[np.ndarray, bool]:
    """For many traits, which need no folds: each sample's group, and whether the kinship is needed
    too."""
    alike = relatives.clear[rows], relatives.likely[rows]
    groups = dependent_samples(variables, alike, rows, named_groups, None, None, Notes())[1]
    groups = np.arange(len(rows)) if groups is None else groups
    shares = [np.mean(np.bincount(labels)[labels] > 1) for labels in (groups, alike[1])]
    are_related = bool(max(shares) > _RELATED_SHARE)
    if shares[0]:
        notes.say(f"The samples fall into {groups.max() + 1:,} groups, which are a random effect.")
    if are_related:
        notes.say("Many samples are related, so the kinship is a random effect of each trait.")
    return groups, are_related


def _without_nested(
    asked: Design, declared: Declared, columns: np.ndarray, notes: Notes
) -> tuple[Design, np.ndarray | None]:
    """A covariate within whose levels the response is constant joins the declared groups."""
    design, groups = structs.replace(asked, grouped_by=declared.cv.group_by or ""), declared.groups
    for name, levels in levels_of(asked.terms, asked.covariates).items():
        if are_replicates(levels, columns):
            notes.warn(
                f"The response is constant within each {name!r}, so as a covariate its effect "
                f"cannot be told from the response's. Its {levels.max() + 1:,} groups are taken as "
                "the independent samples instead. To say so, move it from 'covariates' to "
                f"'cv: {{group_by: {name}}}'."
            )
            groups, design.grouped_by = joined(groups, levels), design.grouped_by or name
            design.covariates = design.covariates[:, [t.column != name for t in design.terms]]
            design.terms = [term for term in design.terms if term.column != name]
    return design, groups


def _conditions(columns: np.ndarray) -> np.ndarray:
    """A mark for each of a few values, or else the columns themselves."""
    values = np.unique(columns)
    are_doses = columns.shape[1] == 1 and len(values) <= _MOST_DOSES
    return (columns == values) * 1.0 if are_doses else columns


def _folds(
    response: Response, declared: Declared, groups: np.ndarray | None, notes: Notes
) -> np.ndarray:
    cv, folds, family, y = declared.cv, declared.folds, FAMILIES[response.family], response.y
    units = len(y) if groups is None else int(groups.max()) + 1
    if folds is None and 2 <= units < cv.folds:
        kind = "samples" if groups is None else "groups"
        notes.say(f"There are only {units} {kind}, so there are {units} folds, not {cv.folds}.")
    try:
        if folds is None:
            count, rng = max(min(cv.folds, units), 2), np.random.default_rng(cv.seed)
            folds = assign_folds(len(y), count, rng, family.strata(y), groups)
        names = [*map(repr, response.classes)] if family.has_intercept else ["the events"]
        check_folds(folds, family.required_classes(y), names)
    except InputError as error:
        raise InputError(f"{declared.grouping_place}: {error} See 'cv' in the config.") from None
    column = cv.fold_column or cv.group_by
    how = f", {'given' if cv.fold_column else 'grouped'} by {column!r}" if column else ""
    notes.say(f"Cross-validation uses {folds.max() + 1} folds{how}.")
    return folds


@workers()
def _add_units(response: Response, assay: AssaySource, samples: np.ndarray, notes: Notes) -> None:
    design = response.design
    design.untested = untested_genes(assay, response, notes)
    pilot = Pilot.of(assay, response)
    design.blocks, design.units, design.comparison = choose_units(
        response, fewer(pilot.logs), pilot.is_sparse
    )
    normalised = Normalised(assay, response, pilot, notes)
    design.free_samples = normalised.layout.model.free_samples
    design.distorted = normalised.distorted
    judge_terms(normalised, notes)
    name_mislabelled(normalised, samples, notes)
