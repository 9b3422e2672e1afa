"""Which kind of response a column stands for: a quantity, two classes, several, or survival."""

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import Wanted
from clusterlasso.preparation.response.classes import two_classes
from clusterlasso.preparation.response.columns import Outcome, coded, read_column, sorted_levels
from clusterlasso.preparation.response.survival import event_beside, read_survival
from clusterlasso.preparation.samples.variables import Variable, Variables


def read_outcome(variables: Variables, wanted: Wanted, notes: Notes) -> Outcome:
    if wanted.event:
        return read_survival(variables, wanted, notes)
    variable = read_column(variables, wanted.column, "response", wanted, notes)
    numeric, levels, columns = (
        variable.is_numeric(),
        sorted_levels(variable),
        {"response": variable},
    )
    if len(levels) < 2:
        state = f"is constant: always {examples(levels)}" if levels else "has no values"
        if levels and not variable.present.all():
            state += f", or missing ({counted(np.count_nonzero(~variable.present), 'sample')})"
        raise InputError(f"{variable.place}: the response {state}. Choose another column.")
    kind = wanted.type
    if kind == "quantitative" and not numeric:
        raise InputError(f"{variable.place} holds {examples(levels)}, so it is not quantitative.")
    if wanted.positive or wanted.negative or (len(levels) == 2 and kind != "quantitative"):
        kind = "binary"
    elif kind is None and wanted.contrasts:
        kind = "multiclass"
    elif kind is None and numeric and not variable.is_declared_categorical:
        if not variable.source.quantitative:
            _warn_unless_quantity(variables, variable, levels, notes)
        kind = "quantitative"
    elif kind is None:  # a slip in the spelling of one of two classes gets its own message
        kind = "binary" if variable.spellings() else "multiclass"
    if wanted.transform != "none" and kind != "quantitative":
        raise InputError(
            f"{variable.place} holds the classes {examples(levels)}, but only a quantity can have "
            "a 'transform'. Remove it."
        )
    if kind == "quantitative":
        return Outcome("gaussian", variable.numbers.copy(), [], columns)
    if kind == "binary":
        y, classes = two_classes(variable, levels, wanted.positive, wanted.negative, notes)
        return Outcome("binomial", y, classes, columns)
    return Outcome("multinomial", coded(variable.text, levels), levels, columns)


def _warn_unless_quantity(
    variables: Variables, variable: Variable, levels: list[str], notes: Notes
) -> None:
    name = variable.name
    counting = any(levels == [str(k + first) for k in range(len(levels))] for first in (0, 1))
    if len(levels) <= (10 if counting else 5):
        notes.warn(
            f"The response has only the values {', '.join(levels)} and is taken as a quantity. If "
            f"they are classes, write {{name: {name}, type: multiclass}}, or set one against the "
            f"rest with 'positive: {levels[-1]}'. 'type: quantitative' ends this warning."
        )
    if event := event_beside(variables, variable):
        notes.warn(
            f"{variable.place} looks like a survival time, with its event in {event!r}, but is "
            "screened as a plain quantity, as if no time were censored. Write "
            f"{{name: survival, time: {name}, event: {event}}}, or else 'type: quantitative'."
        )
