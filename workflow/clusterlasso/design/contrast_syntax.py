"""A contrast's formula, such as "(a + b) / 2 - c", as a weight for each class. It is never run."""

import ast
import re
from contextlib import suppress
from itertools import combinations

import numpy as np

from clusterlasso.errors import InputError, examples, suggestion

_MOST_PAIRS = 200  # each has a row for every gene


def class_weights(
    asked: dict[str, str] | str, classes: list[str], place: str
) -> dict[str, list[float]]:
    marks = np.eye(len(classes))
    if isinstance(asked, str):
        pairs = [(1, 0)] if len(classes) == 2 else [*combinations(range(len(classes)), 2)]
        if len(pairs) > _MOST_PAIRS:
            raise InputError(f"{place}: {len(pairs):,} pairs are too many. Name the contrasts.")
        return {f"{classes[a]}_vs_{classes[b]}": (marks[a] - marks[b]).tolist() for a, b in pairs}
    weights = {}
    for name, formula in asked.items():
        try:
            weights[name] = _Formula(classes).weights(formula).tolist()
        except InputError as error:
            raise InputError(f"{place}: the contrast {name!r}, {formula!r}, {error}") from None
    return weights


class _Formula:
    """Python's parser reads it, once each class has been replaced by a plain name."""

    def __init__(self, classes: list[str]) -> None:
        self._classes, self._marks = classes, np.eye(len(classes))

    def weights(self, formula: str) -> np.ndarray:
        names = "|".join(map(re.escape, sorted(self._classes, key=len, reverse=True)))
        token = rf"`[^`]*`|'[^']*'|\"[^\"]*\"|(?<![\w.])(?:{names})(?![\w.])|[\w.]+"
        try:
            tree = ast.parse(
                re.sub(token, self._plain, formula.replace("−", "-")).strip(), mode="eval"
            )
            weights = self._sum(tree.body)
        except (SyntaxError, RecursionError, ZeroDivisionError, OverflowError):
            raise InputError(
                "is no sum of classes. Write it with +, - and numbers, as in '(a + b) / 2 - c'."
            ) from None
        if not weights.any() or not abs(weights.sum()) <= 1e-9 * np.abs(weights).sum():
            raise InputError(
                f"cannot be estimated: its weights add up to {weights.sum():.3g}, or are all 0. "
                "A contrast is a difference, as in '(a + b) / 2 - c'."
            )
        return weights

    def _plain(self, found: re.Match[str]) -> str:
        """A number stays one, since only its place tells whether it is a class."""
        name, is_quoted = found[0].strip("`'\""), found[0][0] in "`'\""
        with suppress(ValueError):
            if not is_quoted and np.isfinite(value := float(name)):
                return repr(value)
        folded = [one.casefold() for one in self._classes]
        if name in self._classes:
            return f"c{self._classes.index(name)}"
        if folded.count(name.casefold()) == 1:
            return f"c{folded.index(name.casefold())}"
        raise self._unknown(name)

    def _unknown(self, name: str) -> InputError:
        known = examples(self._classes, 20)
        hint = suggestion(name, self._classes).replace(f"Choose from {known}.", "")
        return InputError(f"names {name!r}, but the classes are {known}. {hint}".strip())

    def _sum(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.Name(id=name):
                return self._marks[int(name[1:])]
            case ast.Constant(value=float(value)):
                for k, name in enumerate(self._classes):
                    with suppress(ValueError):
                        if float(name) == value:
                            return self._marks[k]
                raise self._unknown(f"{value:g}")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self._sum(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                sign = -1 if isinstance(node.op, ast.Sub) else 1
                return self._sum(node.left) + sign * self._sum(node.right)
            case ast.BinOp(op=ast.Div()):
                return self._sum(node.left) * (1 / _number(node.right))
            case ast.BinOp(op=ast.Mult()):
                with suppress(SyntaxError, InputError):
                    return _number(node.left) * self._sum(node.right)
                return self._sum(node.left) * _number(node.right)
        raise SyntaxError


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=float(value)):
            return value
        case ast.UnaryOp(op=ast.USub()):
            return -_number(node.operand)
        case ast.BinOp(op=ast.Div()):
            return _number(node.left) / _number(node.right)
    raise SyntaxError
