"""A response's columns, with their numbers in one spelling and without what is no value."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clusterlasso.notes import Notes
from clusterlasso.preparation.options import Wanted
from clusterlasso.preparation.samples.variables import Variable, Variables, without_unit
from clusterlasso.readers.text.cells import UNKNOWN


class Outcome(NamedTuple):
    """`y` has NaN for a sample that lacks it. `classes` name its codes, or survival's strata."""

    family: str
    y: np.ndarray
    classes: list[str]
    columns: dict[str, Variable]  # by their role


def read_column(
    variables: Variables, name: str, role: str, wanted: Wanted, notes: Notes
) -> Variable:
    variable = variables.get(name, role)
    named = (
        {label.casefold() for label in wanted.positive + wanted.negative}
        if role != "time"
        else set()
    )
    variable = variable if named else without_unit(variable)
    is_missing = np.array([cell.casefold() in UNKNOWN - named for cell in variable.text])
    is_declared = variable.source.categorical or variable.source.quantitative
    plink = (
        variable.source.plink_style
        and not is_declared
        and set(variable.text) - {""} == {"0", "1", "2"}
    )
    if plink and role == "response" and wanted.type in (None, "binary") and "0" not in named:
        notes.say("As in PLINK, 0 is missing, 1 a control and 2 a case.")
        is_missing |= variable.text == "0"
    text, numbers = (
        np.where(is_missing, "", variable.text),
        np.where(is_missing, np.nan, variable.numbers),
    )
    if replace(variable, text=text, numbers=numbers).is_numeric():
        text = np.array(["" if v != v else f"{v:.15g}" for v in numbers.tolist()], object)
    return replace(variable, text=text, numbers=numbers)


def sorted_levels(variable: Variable) -> list[str]:
    return sorted(set(variable.text) - {""}, key=float if variable.is_numeric() else str)


def coded(text: np.ndarray, levels: list[str]) -> np.ndarray:
    code_of = {level: k for k, level in enumerate(levels)}
    return np.array([code_of.get(cell, np.nan) for cell in text], np.float64)


def with_any_response(variables: Variables, outcomes: list[list[str]]) -> np.ndarray:
    """Whether each sample has one of these responses, each of which is given by its columns. All
    have, if no response can be read: its own job says what is wrong with it."""
    found = np.zeros(len(variables.samples), bool)
    for columns in outcomes:
        if all(map(variables.find, columns)):
            read = [
                read_column(variables, name, "response", Wanted(name, name), Notes())
                for name in columns
            ]
            found |= read[-1].present & np.any([one.present for one in read[:-1] or read], axis=0)
    return found if found.any() else ~found
