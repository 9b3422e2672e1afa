"""The same class in two files, and which of two classes is the case."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from clusterlasso.errors import InputError, examples
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Response

REST = "the rest"
_CONTROL = re.compile(
    r"\b(controls?|ctr?l|normal|healthy|hc|no|n|false|neg(ative)?|wt|wild ?type|placebo|mock|sham|"
    r"vehicle|dmso|pbs|naive|baseline|pre|before|low|benign|adjacent|alive|living|survi\w+|"
    r"censored|absent|none|free|diseasefree|early|reference|parental|scrambled?|lean)\b"
)
_CASE = re.compile(
    r"\b(cases?|patients?|tumou?r|cancer|\w*carcinoma|malignant|diseased?|sick|affected|infected|"
    r"treat(ed|ment)|yes|y|true|pos(itive)?|mut(ant|ated)?|ko|knockout|high|dead|deceased|died|death|"
    r"event|present|respon(der|se|sive)s?|relapsed?|recur\w+|progress\w+|metasta\w+|resistant|"
    r"exposed|stimulated|smoker|late|post|after|obese)\b"
)
_NEGATION = re.compile(
    r"(?:no[nt]?|never|without)\b ?|non(?=\w{3})|ab(?=normal)|un(?=\w{3,}(ed|y)\b)"
)


def plain_class(name: str) -> str | float:
    """The same in any case of letters, and for a number in any spelling."""
    with suppress(ValueError):
        if np.isfinite(value := float(name)):
            return value
    return name.casefold()


def spelled_as(cells: np.ndarray, levels: Sequence[str]) -> np.ndarray:
    """With the spelling of these levels, where a cell has another."""
    level_of = {plain_class(level): level for level in levels}
    spelling = {c: c if c in levels else level_of.get(plain_class(c), c) for c in set(cells)}
    return np.array([spelling[cell] for cell in cells], object)


def are_numbered(levels: Sequence[str]) -> bool:
    """Also as in cBioPortal's 0:LIVING and 1:DECEASED."""
    return all(re.match(r"-?[\d.]+(:|$)", level) for level in levels)


def case_sign(level: str) -> int:
    """1 if it reads like a case, -1 if like a control, and otherwise 0."""
    level = re.sub(r"^[\d.]+:(?=.)", "", level)  # cBioPortal's prefix
    sign = {"+": 1, "-": -1, "–": -1}.get(level[-1], 0)
    words = re.sub(r"[\W_]+", " ", level.casefold()).strip()
    if negated := _NEGATION.match(words):
        return -(case_sign(words[negated.end() :] or "?") or 1)
    return -1 if _CONTROL.search(words) else sign or int(bool(_CASE.search(words)))


def match_classes(first: Response, second: Response, place: str, notes: Notes) -> dict[str, int]:
    """For each class of the first cohort that the second has, its number there.

    A name counts only if all names of one side are on the other: a 1 is a control among 1 and 2,
    but a case among 0 and 1.
    """
    theirs = spelled_as(np.array(second.classes, object), first.classes).tolist()
    by_name = {name: theirs.index(name) for name in first.classes if name in theirs}
    both = f"{examples(first.classes)} in the discovery, and {examples(second.classes)} here"
    start = f"{place}: the classes of {second.name!r} are {both}"
    if first.family == second.family == "binomial":
        if len(by_name) < 2:
            return _by_case(first, second, by_name, start, notes)
        if by_name[first.classes[1]] == 0 and are_numbered(theirs):
            notes.warn(
                f"{start}, and the two have opposite positive classes. They were matched by their "
                "names. If one cohort's codes mean the opposite, recode it."
            )
        return by_name
    by_name.pop(REST, None)
    named = [[name for name in side if name != REST] for side in (first.classes, theirs)]
    if len(by_name) < min(map(len, named)) and are_numbered([*named[0], *named[1]]):
        raise InputError(f"{start}, so a number may stand for two things. Code both alike.")
    return by_name


def _by_case(
    first: Response, second: Response, by_name: dict[str, int], start: str, notes: Notes
) -> dict[str, int]:
    """Each cohort's positive class is the case. A word that both use may confirm that."""
    agreeing = [
        first.classes.index(name) == number
        for name, number in by_name.items()
        if name != REST and not are_numbered([name])
    ]
    if not any(agreeing) and not (_has_clear_case(first) and _has_clear_case(second)):
        raise InputError(
            f"{start}, and nothing tells which stand for each other. Name each dataset's case "
            "with 'positive', or give the classes the same names."
        )
    taken = f"The class {second.classes[1]!r} is taken for {first.classes[1]!r}"
    if all(agreeing):
        notes.say(f"{taken}, since each is its cohort's positive class.")
    else:
        notes.warn(f"{start}. {taken}, although one name is then on both sides. Check 'positive'.")
    return dict(zip(first.classes, (0, 1), strict=True))


def _has_clear_case(response: Response) -> bool:
    control, case = map(case_sign, response.classes)
    return response.has_stated_case or case > control or are_numbered(response.classes)
