"""Covariates as columns of numbers, by a recipe that new samples can follow too."""

import re
from pathlib import Path

import numpy as np

from clusterlasso.design.units import SUBJECTS
from clusterlasso.errors import InputError, examples
from clusterlasso.matching.classes import spelled_as
from clusterlasso.notes import Notes
from clusterlasso.preparation.samples.variables import Variable, Variables, without_unit
from clusterlasso.readers.layouts import TOTALS, matching
from clusterlasso.records.dataset import Term

_MOST_LEVELS_PER_SAMPLE = 0.75  # each level takes a degree of freedom
_SUBJECT = re.compile(f"(?i){SUBJECTS}|batch|plate")


def read_covariates(
    variables: Variables, names: list[str], categorical: list[str], notes: Notes
) -> dict[str, Variable]:
    """The name of a sample table stands for its columns, other than the ids."""
    columns = [column for name in names for column in _columns_of(variables, name) or [name]]
    found = {column: variables.get(column, "covariate") for column in columns}
    for total in sorted({columns[k] for k in matching(TOTALS, columns)}.difference(names)):
        notes.warn(
            f"{found[total].place} is taken as a covariate, like the rest of that file. If it is "
            "only a spreadsheet's summary of the others, delete it."
        )
    return {name: v if name in categorical else without_unit(v) for name, v in found.items()}


def _columns_of(variables: Variables, file: str) -> list[str]:
    of_file = [pair for pair in variables.sources.items() if Path(pair[1].file) == Path(file)]
    return [name for name, source in of_file if not source.holds_ids]


def covariate_terms(
    covariates: dict[str, Variable], categorical: list[str], rows: np.ndarray, notes: Notes
) -> list[Term]:
    """A term for each number, and one for each category but the first."""
    terms: list[Term] = []
    for name, variable in covariates.items():
        declared = variable.is_declared_categorical and not variable.unit
        if not (name in categorical or declared) and variable.is_numeric():
            terms.append(Term(variable.name))
            variable.audit("covariate", "numeric", rows, True, notes)
            _warn_of_numbered_groups(variable, rows, notes)
            continue
        levels = sorted(set(variable.text[rows]))
        if len(levels) > _MOST_LEVELS_PER_SAMPLE * len(rows):
            raise InputError(
                f"{variable.place} has {len(levels):,} categories in {len(rows):,} samples, "
                f"such as {examples(levels, 3)}, which leaves nothing to learn from. Remove it "
                "from 'covariates' or, if they are measurements, write them as plain numbers."
            )
        terms += [Term(variable.name, v, levels) for v in levels[1:]]
        variable.audit("covariate", "categorical" + ", as declared" * declared, rows, False, notes)
    return terms


def _warn_of_numbered_groups(variable: Variable, rows: np.ndarray, notes: Notes) -> None:
    """For a covariate that is taken as a number."""
    values, counts = np.unique(variable.numbers[rows], return_counts=True)
    is_named_so = _SUBJECT.fullmatch(re.sub(r"(?i)[ _.]?(id|no|nr|number)$", "", variable.name))
    if is_named_so and len(values) > 2 and counts.max() > 1 and (values == values.round()).all():
        notes.warn(
            f"{variable.place} is taken as a quantity, but its name and its {len(values):,} whole "
            f"numbers suggest groups. If so, add 'categorical: [{variable.name}]' to the dataset."
        )


def term_columns(terms: list[Term]) -> list[str]:
    return sorted({term.column for term in terms if term.column})


def term_values(
    terms: list[Term], variables: Variables, components: np.ndarray | None
) -> np.ndarray:
    """samples × terms, NaN where a value is missing or a category is not among the `levels`."""
    values = np.empty((len(variables.samples), len(terms)))
    columns = {name: variables.get(name, "covariate") for name in term_columns(terms)}
    for k, term in enumerate(terms):
        if term.column is None:
            assert components is not None
            values[:, k] = components[:, term.component]
        elif term.level is not None:
            text = spelled_as(columns[term.column].text, term.levels)
            values[:, k] = np.where(np.isin(text, term.levels), text == term.level, np.nan)
        else:
            values[:, k] = without_unit(columns[term.column], 1).numbers
    return values
