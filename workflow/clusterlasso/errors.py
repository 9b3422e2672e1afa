"""Errors that a user can mend, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import SupportsInt


class InputError(ValueError):
    """Bad input. The message gives the file, the place, the cause and the remedy."""


class IllPosedError(InputError):
    """This model has no meaningful solution on this data. Other models may."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before its duality gap reached the tolerance."""


def examples(values: Iterable[object], most: int = 5) -> str:
    """The first few values, quoted and cut to a readable length."""
    first = [str(value) for value in islice(values, most + 1)]
    shown = [repr(text if len(text) <= 60 else text[:57] + "...") for text in first[:most]]
    return ", ".join(shown + ["..."] * (len(first) > most))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that proposes the nearest choice, or else lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    return f"Choose from {examples(by_folded.values(), 20)}." if by_folded else ""


def counted(number: SupportsInt, noun: str) -> str:
    """'1 sample', '1,200 samples'."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"
