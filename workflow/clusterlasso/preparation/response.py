"""One response made ready to fit: its samples, coding, covariates and folds."""

from dataclasses import replace

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.models.folds import assign_folds, check_folds
from clusterlasso.notes import Notes
from clusterlasso.preparation.classes import two_classes
from clusterlasso.preparation.covariates import (
    check_covariates,
    covariate_terms,
    read_covariate,
    term_values,
)
from clusterlasso.preparation.dependence import dependent_samples
from clusterlasso.preparation.options import Folding, ResponseOptions, Wanted
from clusterlasso.preparation.variables import Variable, Variables, without_unit
from clusterlasso.readers.cells import UNKNOWN
from clusterlasso.records.dataset import Relatives, Response, Term

MIN_SAMPLES, MIN_CLASS = 6, 3
_MOST_LOST = 0.2  # of the samples to covariates, without a warning


def build_response(
    variables: Variables,
    options: ResponseOptions,
    components: np.ndarray | None,
    relatives: Relatives,
    notes: Notes,
) -> Response:
    cv, wanted = options.cv, options.response
    variable = _read_response(variables, wanted, notes)
    y, classes = _code(variable, wanted, notes)
    family = FAMILIES["binomial" if classes else "gaussian"]
    covariates = {n: read_covariate(variables, n, options.categorical) for n in options.covariates}
    if variable.name in [covariate.name for covariate in covariates.values()]:
        raise InputError(f"{variable.place} is both the response and a covariate. Choose one.")
    key = "fold_column" if cv.fold_column else "group_by"
    named = cv.fold_column or cv.group_by
    grouping = variables.get(named, f"key cv.{key}") if named else None

    rows = _complete(variable, y, [*covariates.values(), *filter(None, [grouping])], notes)
    y = y[rows]
    strata = family.strata(y)
    _check_size(variable, y, strata, classes)
    notes.say(family.describe(y, classes))
    variable.audit("response", "binary" if classes else "quantitative", rows, not classes, notes)

    terms = covariate_terms(covariates, options.categorical, rows, notes)
    terms += [Term(component=k) for k in range(0 if components is None else components.shape[1])]
    design = term_values(terms, variables, components)[rows]
    check_covariates(variable, y, design, notes)
    given, named_groups = (
        np.unique(variables.get(name, "key cv").text[rows], return_inverse=True)[1]
        if name
        else None
        for name in (cv.fold_column, cv.group_by)
    )
    groups, dependent = dependent_samples(
        variables, relatives, rows, named_groups, given, strata, notes
    )
    try:
        folds = _folds(cv, len(y), strata, groups, notes) if given is None else given
        check_folds(folds, strata)
    except InputError as error:
        raise InputError(
            f"{(grouping or variable).place}: {error} See 'cv' in the config."
        ) from None
    how = f", {'given' if cv.fold_column else 'grouped'} by {grouping.name!r}" if grouping else ""
    notes.say(f"Cross-validation uses {folds.max() + 1} folds{how}.")
    return Response(
        name=wanted.name,
        family=family.name,
        samples=rows,
        y=y,
        classes=classes,
        covariates=design,
        terms=terms,
        folds=folds,
        groups=np.empty(0, int) if groups is None else groups,
        dependent=dependent,
        **vars(notes),
    )


def _folds(
    cv: Folding, n: int, strata: np.ndarray | None, groups: np.ndarray | None, notes: Notes
) -> np.ndarray:
    units = n if groups is None else int(groups.max()) + 1
    if 2 <= units < cv.folds:
        kind = "samples" if groups is None else "groups"
        notes.warn(f"There are only {units} {kind}, so there are {units} folds, not {cv.folds}.")
    count = max(min(cv.folds, units), 2)
    return assign_folds(n, count, np.random.default_rng(cv.seed), strata, groups)


def _complete(
    variable: Variable, y: np.ndarray, others: list[Variable], notes: Notes
) -> np.ndarray:
    """The samples that have the response and all of the others."""
    samples, used = np.array(variable.samples, object), ~np.isnan(y)
    notes.leave_out("sample", [*samples[~variable.present]], "without the response")
    notes.leave_out("sample", [*samples[variable.present & ~used]], "of another class")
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


def _read_response(variables: Variables, wanted: Wanted, notes: Notes) -> Variable:
    """With numbers in one spelling, and without what is no class."""
    variable = variables.get(wanted.column, "response")
    named = {name.casefold() for name in wanted.positive + wanted.negative}
    variable = variable if named else without_unit(variable)
    gone = np.array([own.casefold() in UNKNOWN - named for own in variable.text])
    plink = variable.source.plink_style and set(variable.text) - {""} == {"0", "1", "2"}
    if plink and wanted.type != "quantitative" and "0" not in named:
        notes.say("As in PLINK, 0 is missing, 1 a control and 2 a case.")
        gone |= variable.text == "0"
    text, numbers = np.where(gone, "", variable.text), np.where(gone, np.nan, variable.numbers)
    if replace(variable, text=text, numbers=numbers).is_numeric():
        text = np.array(["" if v != v else f"{v:.15g}" for v in numbers.tolist()], object)
    return replace(variable, text=text, numbers=numbers)


def _code(variable: Variable, wanted: Wanted, notes: Notes) -> tuple[np.ndarray, list[str]]:
    """The response as numbers, NaN where it is missing, and the two classes if it has them."""
    numeric, quantitative = variable.is_numeric(), wanted.type == "quantitative"
    levels = sorted(set(variable.text) - {""}, key=float if numeric else str)
    if len(levels) < 2:
        state = f"is constant: always {examples(levels)}" if levels else "has no values"
        if levels and not variable.present.all():
            state += f", or missing ({counted(np.count_nonzero(~variable.present), 'sample')})"
        raise InputError(f"{variable.place}: the response {state}. Choose another column.")
    if quantitative and not numeric:
        raise InputError(f"{variable.place} holds {examples(levels)}, so it is not quantitative.")
    has_classes = len(levels) == 2 or wanted.type or variable.is_declared_categorical
    if not (wanted.positive or wanted.negative) and numeric and (quantitative or not has_classes):
        if len(levels) <= 5 and not quantitative:
            notes.warn(
                f"The response has only the values {', '.join(levels)} and is taken as a quantity. "
                f"If they are classes, write {{name: {variable.name}, positive: {levels[-1]}}}."
            )
        return variable.numbers.copy(), []
    return two_classes(variable, levels, wanted.positive, wanted.negative, notes)


def _check_size(
    variable: Variable, y: np.ndarray, strata: np.ndarray | None, classes: list[str]
) -> None:
    if len(y) < MIN_SAMPLES:
        raise InputError(
            f"{variable.place}: too few samples. {len(y)} have the response and all covariates, "
            f"and at least {MIN_SAMPLES} are needed. Add samples or drop incomplete covariates."
        )
    if np.ptp(y) == 0:
        raise InputError(
            f"{variable.place}: the response is constant in the samples that have all covariates. "
            "Drop the incomplete covariates."
        )
    if strata is not None and (sizes := np.bincount(strata)).min() < MIN_CLASS:
        raise InputError(
            f"{variable.place}: too few samples in the class {classes[sizes.argmin()]!r}: "
            f"{sizes.min()}, where at least {MIN_CLASS} are needed. Add samples or merge classes."
        )
