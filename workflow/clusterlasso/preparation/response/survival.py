"""Survival as clinical tables hold it: a time in one column or several, and an event."""

import re
from dataclasses import replace

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.classes import case_sign
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import Wanted
from clusterlasso.preparation.response.classes import level_of, two_classes
from clusterlasso.preparation.response.columns import Outcome, coded, read_column, sorted_levels
from clusterlasso.preparation.samples.variables import Variable, Variables

_TIME = re.compile(r"(?i)time|surv|follow|\b(os|[pdre]fs|dss|pfi|dfi|ttp|fu|days|months|years)\b")
_EVENT = re.compile(r"(?i)event|status|fustat|cens|death|dead|died|deceased|vital|relapse|recur")
_NO_EVENT = re.compile(r"(?i)cens|cnsr|alive|living|survived|survivor|cured|no.?event|free$")
_MOST_FILLED = 0.5  # of the times that one column lacks, by another that is to complete it


def strata_of(variables: Variables, names: list[str]) -> np.ndarray:
    """Each sample's combination of these columns, or "" if it lacks one."""
    columns = [variables.get(name, "stratum").text for name in names]
    labels = [" / ".join(cells) if all(cells) else "" for cells in zip(*columns, strict=True)]
    return np.array(labels or ["all"] * len(variables.samples), object)


def event_beside(variables: Variables, variable: Variable) -> str | None:
    """If this looks like a survival time, the column that looks most like its event."""
    name, times = variable.name, variable.numbers[variable.present]
    if not _TIME.search(name.replace("_", " ")) or len(set(times)) < 3 or not (times >= 0).all():
        return None
    stem = re.split(r"[\W_]", name.casefold())[0]
    events = [
        other
        for other, cells in variables.columns.items()
        if len(set(cells) - {""}) == 2 and (_EVENT.search(other) or other.casefold() == stem)
    ]
    return min(events, key=lambda other: not other.casefold().startswith(stem), default=None)


def read_survival(variables: Variables, wanted: Wanted, notes: Notes) -> Outcome:
    event = read_column(variables, str(wanted.event), "event", wanted, notes)
    times = [_times(variables, name, event, wanted, notes) for name in wanted.times]
    events = _events(event, wanted, notes)
    time = _combined(times, events, notes)
    if not times[1:] and (others := times_beside(variables, time, event)):
        lacking = sorted(set(event.text[event.present]) - set(event.text[time.present]))
        notes.warn(
            f"{time.place} is empty for every sample that is {examples(lacking)}. If {others[0]!r} "
            f"has their times, write 'time: [{time.name}, {others[0]}]'."
        )
    labels = strata_of(variables, wanted.strata)
    strata = sorted(set(labels) - {""})
    y = np.column_stack([time.numbers, events, coded(labels, strata)])
    columns = {"time": time, "event": event}
    columns |= {
        f"stratum {k + 1}": variables.get(n, "stratum") for k, n in enumerate(wanted.strata)
    }
    return Outcome("cox", y, strata if wanted.strata else [], columns)


def times_beside(variables: Variables, time: Variable, event: Variable) -> list[str]:
    """If the times of one outcome are all missing, the columns that look as if they had them."""
    outcomes = (event.text == level for level in set(event.text[event.present]))
    lacking = next((rows for rows in outcomes if not time.present[rows].any()), None)
    if lacking is None:
        return []
    named = (name for name in variables.columns if _TIME.search(name.replace("_", " ")))
    others = [variables.get(name, "time") for name in named if name != event.name]
    filling = [
        other.name for other in others if np.mean(other.numbers[lacking] >= 0) > _MOST_FILLED
    ]
    return sorted(filling, key=lambda name: not re.search(r"(?i)follow|contact|death", name))


def _combined(times: list[Variable], events: np.ndarray, notes: Notes) -> Variable:
    """Each sample's first. A column that no censored sample has is that of the event, so it comes
    before a last follow-up, in whichever order they are named."""
    ordered = sorted(times, key=lambda time: bool(time.present[events == 0].any()))
    source = np.argmax([time.present for time in ordered], axis=0)
    text = np.choose(source, [time.text for time in ordered])
    numbers = np.choose(source, [time.numbers for time in ordered])
    if times[1:]:
        counts = np.bincount(source[text != ""], minlength=len(times))
        parts = (
            f"{time.name!r} for {counted(count, 'sample')}"
            for time, count in zip(ordered, counts, strict=True)
        )
        notes.say(f"The time is taken as {', and else as '.join(parts)}.")
    return replace(times[0], text=text, numbers=numbers)


def _times(
    variables: Variables, name: str, event: Variable, wanted: Wanted, notes: Notes
) -> Variable:
    time = read_column(variables, name, "time", wanted, notes)
    if time.name == event.name:
        raise InputError(f"{time.place} is both the time and the event. Name two columns.")
    if not time.is_numeric():
        raise InputError(
            f"{time.place} holds {examples(sorted_levels(time), 3)}, but a time is a number, "
            "counted from each sample's own start. Check that 'time' and 'event' are not swapped."
        )
    if (negative := np.flatnonzero(time.numbers < 0)).size:
        raise InputError(
            f"{time.place}, sample {time.samples[negative[0]]!r}: the time "
            f"{time.numbers[negative[0]]:g} is negative ({negative.size:,} in all). "
            "Correct it or, if it is a code, list it under 'missing'."
        )
    return time


def _events(variable: Variable, wanted: Wanted, notes: Notes) -> np.ndarray:
    levels, named = sorted_levels(variable), wanted.positive or wanted.negative
    if len(levels) > 2 and not named and {level[:2] for level in levels} <= {"0:", "1:"}:
        prefixed = [level for level in levels if level[0] == "1"]  # as cBioPortal defines
        notes.say(f"In {variable.name!r}, each of {examples(prefixed)} is taken as the event.")
        return np.where(variable.present, np.isin(variable.text, prefixed), np.nan)
    if len(levels) > 2 and not named:
        raise InputError(
            f"{variable.place} has {len(levels):,} values ({examples(levels)}), but an event has "
            "two. List those that mean the event under 'positive', and the others are censored. "
            "Or check that 'time' and 'event' are not swapped."
        )
    if len(levels) < 2:
        only_level = levels[0] if levels else "0"
        # As in R's survival package, 1 and 2 are each the event if no other number occurs.
        is_event = (case_sign(only_level) or int(only_level[:1] in ("1", "2"))) > 0
        if wanted.positive:
            is_event = any(level_of(variable, name, levels) for name in wanted.positive)
        meaning = "the event" if is_event else "censored"
        notes.say(f"In {variable.name!r}, {only_level!r} is taken as {meaning}.")
        return np.where(variable.present, float(is_event), np.nan)
    events, (censored, happened) = two_classes(
        variable, levels, wanted.positive, wanted.negative, notes
    )
    notes.say(
        f"In {variable.name!r}, {happened!r} is taken as the event, and {censored!r} as censored."
    )
    is_flag = variable.is_numeric() or {level.casefold() for level in levels} & {"true", "yes", "y"}
    if is_flag and not named and _NO_EVENT.search(variable.name):
        notes.warn(
            f"{variable.place}: {happened!r} is taken as the event, but by the column's name it "
            f"may mean censored. Settle that with 'positive: {censored}' or 'positive: {happened}'."
        )
    return events
