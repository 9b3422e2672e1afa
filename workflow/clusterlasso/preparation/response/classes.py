"""A response's classes: which values they are, and which is the positive one."""

from collections import Counter

import numpy as np

from clusterlasso.errors import InputError, examples, suggestion
from clusterlasso.matching.classes import REST, are_numbered, case_sign, plain_class
from clusterlasso.notes import Notes
from clusterlasso.preparation.samples.variables import Variable, tally


def two_classes(
    variable: Variable,
    levels: list[str],
    positive: list[str],
    negative: list[str],
    notes: Notes,
) -> tuple[np.ndarray, list[str]]:
    """0, 1 or NaN for each sample, and what 0 and 1 stand for."""
    positive, negative = (
        [level_of(variable, n, levels) for n in given] for given in (positive, negative)
    )
    text = variable.text
    if both := set(positive) & set(negative):
        raise InputError(f"{variable.place}: {examples(both)} is both positive and negative.")
    if not positive and not negative:
        positive = [_likely_case(variable, levels, notes)]
    named = [negative, positive]
    rest = [level for level in levels if level not in positive + negative]
    if not rest and not all(named):
        raise InputError(f"{variable.place}: no class is left to set {examples(levels)} against.")
    sides, names = [given or rest for given in named], []
    for given, side in zip(named, sides, strict=True):
        names.append(" or ".join(side) if given or len(side) == 1 else REST)
        if len(side) > 1:
            notes.say(f"{names[-1]!r} stands for {tally(text[np.isin(text, side)], len(side))}.")
    y = np.where(np.isin(text, sides[1]), 1.0, np.where(np.isin(text, sides[0]), 0.0, np.nan))
    return y, names


def level_of(variable: Variable, name: str, levels: list[str]) -> str:
    """In any case, and a number in any spelling."""
    if name in levels:
        return name
    same = [level for level in levels if plain_class(level) == plain_class(name)]
    if len(same) != 1:
        raise InputError(f"{variable.place} has no class {name!r}. {suggestion(name, levels)}")
    return same[0]


def _likely_case(variable: Variable, levels: list[str], notes: Notes) -> str:
    if len(levels) > 2:
        raise _too_many(variable, levels)
    first, second = map(case_sign, levels)
    if are_numbered(levels):
        if not first > 0 > second:
            return levels[1]
        notes.warn(
            f"{variable.place}: the numbers and the words of {examples(levels)} disagree. By its "
            f"word, {levels[0]!r} is the positive one. Settle that with 'positive'."
        )
    if first == second:
        notes.warn(
            f"{variable.place}: nothing tells which class is the case, so {levels[1]!r} is the "
            f"positive one and effects are towards it. Settle that with responses: "
            f"[{{name: {variable.name!r}, positive: {levels[1]!r}}}]."
        )
    return levels[0] if first > second else levels[1]


def _too_many(variable: Variable, levels: list[str]) -> InputError:
    text = variable.text
    start = f"{variable.place} has {len(levels)} classes: {tally(text)}."
    if spellings := variable.spellings():
        return InputError(
            f"{start} {examples(spellings[0])} differ only in their spelling. Unify them, or list "
            "both under 'positive' or 'negative'."
        )
    commonest = Counter(text[text != ""].tolist()).most_common(1)[0][0]
    return InputError(
        f"{start} Set 'type: multiclass', or name the one to set against the rest: "
        f"responses: [{{name: {variable.name!r}, positive: {commonest!r}}}]."
    )
