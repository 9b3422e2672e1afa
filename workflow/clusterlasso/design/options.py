"""The settings of a design. Light enough for the Snakefile to import."""

from msgspec import Struct


class Folding(Struct):
    folds: int
    seed: int
    group_by: str | None
    fold_column: str | None
