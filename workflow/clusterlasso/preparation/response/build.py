"""One response made ready to fit: its samples, coding, covariates and design."""

from collections.abc import Callable

import numpy as np
from msgspec import structs

from clusterlasso.design.contrast_syntax import class_weights
from clusterlasso.design.decision import Declared, decide_design
from clusterlasso.design.folds import NO_FOLDS
from clusterlasso.design.normalised import AssaySource
from clusterlasso.design.relatives import Sketch
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import ResponseOptions
from clusterlasso.preparation.response.columns import Outcome
from clusterlasso.preparation.response.covariates import (
    covariate_terms,
    read_covariates,
    term_values,
)
from clusterlasso.preparation.response.left_out import warn_of_selection
from clusterlasso.preparation.response.outcomes import read_outcome
from clusterlasso.preparation.response.skew import transformed
from clusterlasso.preparation.samples.variables import Variable, Variables
from clusterlasso.records.dataset import Design, Relatives, Response, Term
from clusterlasso.statistics.families.registry import FAMILIES

MIN_SAMPLES, MIN_CLASS, MIN_EVENTS = 6, 3, 5
_MIN_TESTED_SAMPLES, _MIN_TESTED_CLASS = 4, 2  # for the tests of genes, which need no folds
_MOST_LOST = 0.2  # of the samples to covariates, without a warning


def build_response(
    variables: Variables,
    options: ResponseOptions,
    components: np.ndarray | None,
    relatives: Relatives,
    notes: Notes,
    sketch: Callable[[], Sketch] | None = None,
    assay: AssaySource | None = None,
) -> Response:
    """`sketch` and `assay` are those of an expression matrix, which has a say in the design."""
    cv, wanted = options.cv, options.response
    said_before = len(notes.facts)
    outcome = read_outcome(variables, wanted, notes)
    meaning = notes.facts[said_before:]
    family, variable = FAMILIES[outcome.family], next(iter(outcome.columns.values()))
    covariates = read_covariates(variables, options.covariates, options.categorical, notes)
    covariate_names = [covariate.name for covariate in covariates.values()]
    for role, column in outcome.columns.items():
        if "stratum" not in role and column.name in covariate_names:
            raise InputError(f"{column.place} is both the response and a covariate. Choose one.")
    key = "fold_column" if cv.fold_column else "group_by"
    named = cv.fold_column or cv.group_by
    grouping = variables.get(named, f"key cv.{key}") if named else None

    needed = [*covariates.values(), *filter(None, [grouping])]
    rows = _complete_cases(outcome, needed, notes)
    y, classes = _recoded_for(outcome, rows)
    least = (_MIN_TESTED_SAMPLES, _MIN_TESTED_CLASS) if assay else (MIN_SAMPLES, MIN_CLASS)
    _check_size(outcome, y, classes, *least)
    lacking = {column.name: ~column.present for column in (*outcome.columns.values(), *needed)}
    warn_of_selection(variables, outcome, rows, lacking, notes)
    if family.is_quadratic:
        y = transformed(variable, rows, wanted.transform, notes)
    notes.say(family.describe(y, classes))
    for role, column in outcome.columns.items():
        numeric = role == "time" or family.is_quadratic
        kind = family.kind if role == "response" else "numeric" if numeric else "categorical"
        column.audit(role, kind, rows, numeric, notes)

    terms = covariate_terms(covariates, options.categorical, rows, notes)
    terms += [Term(component=k) for k in range(0 if components is None else components.shape[1])]
    response = Response(
        name=wanted.name,
        family=family.name,
        samples=rows,
        y=y,
        classes=classes,
        design=Design(covariates=term_values(terms, variables, components)[rows], terms=terms),
        strata=wanted.strata,
        transform=wanted.transform,
        has_stated_case=bool(wanted.positive or wanted.negative),
        meaning=[family.describe(y, classes), *meaning],
    )
    if wanted.by:
        response.design.by = variables.get(wanted.by, "key by").name
    if wanted.contrasts:
        response.design.contrasts = class_weights(wanted.contrasts, classes, variable.place)
    given_folds, named_groups = (
        np.unique(variables.get(name, "key cv").text[rows], return_inverse=True)[1]
        if name
        else None
        for name in (cv.fold_column, cv.group_by)
    )
    places = variable.place, (grouping or variable).place
    declared = Declared(
        cv, given_folds, named_groups, *places, _has_folds(response, variable, notes)
    )
    response.design = decide_design(response, declared, variables, relatives, sketch, assay, notes)
    return structs.replace(response, **vars(notes))


def _complete_cases(outcome: Outcome, others: list[Variable], notes: Notes) -> np.ndarray:
    """The samples that have the response and all of the others."""
    variable = next(iter(outcome.columns.values()))
    samples = np.array(variable.samples, object)
    present = np.all([column.present for column in outcome.columns.values()], axis=0)
    used = ~np.isnan(outcome.y.reshape(len(samples), -1)).any(axis=1)
    notes.leave_out("sample", [*samples[~present]], "without the response")
    notes.leave_out("sample", [*samples[present & ~used]], "of another class")
    before, lost = np.count_nonzero(used), {}
    for other in others:
        notes.leave_out("sample", [*samples[used & ~other.present]], f"without {other.name!r}")
        lost[other.name] = np.count_nonzero(used & ~other.present)
        used &= other.present
    if (total := sum(lost.values())) > _MOST_LOST * before:
        causes = ", ".join(f"{count:,} without {name!r}" for name, count in lost.items() if count)
        notes.warn(
            f"{variable.place}: {total:,} of its {counted(before, 'sample')} are left out for "
            f"missing covariates ({causes}). Fill those in, or drop the covariate."
        )
    return np.flatnonzero(used)


def _recoded_for(outcome: Outcome, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Several classes, or strata, are numbered anew without those that these samples lack."""
    y = outcome.y[rows]
    if outcome.family == "binomial" or not outcome.classes:
        return y, outcome.classes
    codes = y if y.ndim == 1 else y[:, 2]
    kept, codes[:] = np.unique(codes, return_inverse=True)
    return y, [outcome.classes[int(k)] for k in kept]


def _check_size(
    outcome: Outcome, y: np.ndarray, classes: list[str], least: int, least_in_class: int
) -> None:
    variable = next(iter(outcome.columns.values()))
    if len(y) < least:
        raise InputError(
            f"{variable.place}: too few samples. {len(y)} have the response and all covariates, "
            f"and at least {least} are needed. Add samples or drop incomplete covariates."
        )
    if event := outcome.columns.get("event"):
        if not y[:, 1].any():
            raise InputError(
                f"{event.place}: there are no events; all {len(y):,} samples are censored. If that "
                "is a misreading, name the value that means the event under 'positive'."
            )
        if y[:, 1].sum() < MIN_EVENTS:
            raise InputError(
                f"{event.place}: too few events: {y[:, 1].sum():.0f}, where at least {MIN_EVENTS} "
                "are needed. Add samples, or choose a commoner endpoint."
            )
    if np.ptp(y if y.ndim == 1 else y[:, 0]) == 0:
        raise InputError(
            f"{variable.place}: the response is constant in the samples that have all covariates. "
            "Choose another column, or drop the incomplete covariates."
        )
    if not event and (rare := _rare_classes(y, classes, least_in_class)):
        raise InputError(
            f"{variable.place}: too few samples in the class {examples(rare)}: "
            f"{', '.join(map(str, [*rare.values()][:5]))}, where at least {least_in_class} are "
            f"needed. {_remedy(variable, classes, rare)}"
        )


def _rare_classes(y: np.ndarray, classes: list[str], least: int) -> dict[str, int]:
    sizes = {name: int(np.count_nonzero(y == k)) for k, name in enumerate(classes)}
    return {name: size for name, size in sizes.items() if size < least}


def _remedy(variable: Variable, classes: list[str], rare: dict[str, int]) -> str:
    if len(classes) - len(rare) < 2:
        return "Add samples or merge classes."
    codes = ", ".join(map(repr, [*rare][:8]))
    return f"Merge classes, or leave them out: missing: {{{variable.name}: [{codes}]}}."


def _has_folds(response: Response, variable: Variable, notes: Notes) -> bool:
    classes = response.classes if response.has_classes else []
    rare = _rare_classes(response.y, classes, MIN_CLASS)
    if len(response.y) >= MIN_SAMPLES and not rare:
        return True
    notes.say(NO_FOLDS)
    if len(classes) - len(rare) >= 2:
        notes.warn(
            f"{variable.place}: the class {examples(rare)} has too few samples for folds, so only "
            f"the tests of genes run. {_remedy(variable, classes, rare)}"
        )
    return False
