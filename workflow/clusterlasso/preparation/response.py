"""One response made ready to fit: its samples, coding, covariates and folds."""

from collections import Counter

import numpy as np

from clusterlasso.errors import InputError, counted, examples, suggestion
from clusterlasso.models.families.registry import FAMILIES
from clusterlasso.models.folds import assign_folds, check_folds
from clusterlasso.notes import Notes
from clusterlasso.preparation.covariates import check_covariates, covariate_terms, term_values
from clusterlasso.preparation.dependence import dependent_samples
from clusterlasso.preparation.options import Folding, ResponseOptions, Wanted
from clusterlasso.preparation.variables import Variable, Variables
from clusterlasso.readers.cells import number
from clusterlasso.records.dataset import Relatives, Response, Term

MIN_SAMPLES, MIN_CLASS = 6, 3
_CONTROLS = {"control", "controls", "ctrl", "normal", "healthy", "unaffected", "untreated", "no"}
_CONTROLS |= {"false", "negative", "neg", "wt", "wild type", "wildtype", "placebo", "low", "benign"}


def build_response(
    variables: Variables,
    options: ResponseOptions,
    components: np.ndarray | None,
    relatives: Relatives,
) -> Response:
    notes, cv, wanted = Notes(), options.cv, options.response
    variable = variables.get(wanted.column, "response")
    y, classes = _code(variable, wanted, notes)
    family = FAMILIES["binomial" if classes else "gaussian"]
    covariates = [variables.get(name, "covariate") for name in options.covariates]
    if variable.name in [covariate.name for covariate in covariates]:
        raise InputError(f"{variable.place} is both the response and a covariate. Choose one.")
    key = "fold_column" if cv.fold_column else "group_by"
    named = cv.fold_column or cv.group_by
    grouping = variables.get(named, f"key cv.{key}") if named else None

    for column in (variable, *covariates):
        column.warn_of_spellings(notes)
    used = ~np.isnan(y)
    if not used.all():
        notes.say(f"Left out {counted(np.count_nonzero(~used), 'sample')} without the response.")
    for other in covariates + ([grouping] if grouping else []):
        if lacking := np.count_nonzero(used & ~other.present):
            notes.say(f"Left out {counted(int(lacking), 'sample')} without {other.name!r}.")
        used &= other.present
    rows, y = np.flatnonzero(used), y[used]
    strata = family.strata(y)
    _check_size(variable, y, strata, classes)
    notes.say(family.describe(y, classes))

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


def _code(variable: Variable, wanted: Wanted, notes: Notes) -> tuple[np.ndarray, list[str]]:
    """The response as numbers, NaN where it is missing, and the two classes if it has them."""
    positive, negative = wanted.positive, wanted.negative
    numeric = variable.is_numeric()
    text = variable.text
    if numeric:
        text = np.array(["" if v != v else f"{v:.15g}" for v in variable.numbers.tolist()], object)
        positive, negative = (_as_numeric_class(name) for name in (positive, negative))
    quantitative = wanted.type == "quantitative"
    if variable.plink_style and set(text) - {""} == {"0", "1", "2"} and not quantitative:
        notes.say("As in PLINK, 0 is missing, 1 a control and 2 a case.")
        text = np.where(text == "0", "", text)
    levels = sorted(set(text) - {""}, key=float if numeric else str)
    if len(levels) < 2:
        state = f"is constant: always {examples(levels)}" if levels else "has no values"
        raise InputError(f"{variable.place}: the response {state}. Choose another column.")
    if quantitative and not numeric:
        raise InputError(f"{variable.place} holds {examples(levels)}, so it is not quantitative.")
    if positive is None and numeric and (quantitative or (len(levels) > 2 and not wanted.type)):
        if len(levels) <= 5:
            notes.warn(
                f"The response has only the values {', '.join(levels)} and is taken as a quantity. "
                f"If they are classes, write {{name: {variable.name}, positive: {levels[-1]}}}."
            )
        if (variable.numbers == -9).any() and np.nanmin(
            variable.numbers[variable.numbers != -9]
        ) > -5:
            notes.warn("The response has values of -9, taken as numbers. If missing, write NA.")
        return variable.numbers.copy(), []

    if positive is None:
        if len(levels) > 2:
            counts = Counter(text[text != ""].tolist()).most_common(8)
            raise InputError(
                f"{variable.place} has {len(levels)} classes: "
                f"{', '.join(f'{level!r} ({count})' for level, count in counts)}. Name the one to "
                f"set against the rest: responses: [{{name: {variable.name!r}, "
                f"positive: {counts[0][0]!r}}}]."
            )
        is_control = [level == negative or _is_control(level) for level in levels]
        positive = levels[0] if is_control == [False, True] else levels[1]
    positive, negative = (_level(variable, name, levels) for name in (positive, negative))
    others = [negative] if negative else [level for level in levels if level != positive]
    y = np.where(text == positive, 1.0, np.where(np.isin(text, others), 0.0, np.nan))
    return y, [others[0] if len(others) == 1 else "the rest", str(positive)]


def _as_numeric_class(name: str | None) -> str | None:
    value = None if name is None else number(name)
    return name if value is None else f"{value:.15g}"


def _is_control(level: str) -> bool:
    return level.casefold() in _CONTROLS or level.casefold().startswith(("non-", "non ", "not "))


def _level(variable: Variable, name: str | None, levels: list[str]) -> str | None:
    if name is None or name in levels:
        return name
    same = [level for level in levels if level.casefold() == name.casefold()]
    if len(same) != 1:
        raise InputError(f"{variable.place} has no class {name!r}. {suggestion(name, levels)}")
    return same[0]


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
