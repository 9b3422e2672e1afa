"""The settings of one clustering. Light enough for the Snakefile to import."""

from typing import Literal

from msgspec import Struct

CUTS = ("tight", "loose")
GENOTYPE_WINDOW = 500  # variants, which span the usual reach of LD


class ClusteringOptions(Struct, kw_only=True, omit_defaults=True):
    name: str
    method: str
    tau: float | Literal["auto"] = "auto"
    height: float | None = None
    clusters: int | None = None
    cut: str | None = None  # one of `CUTS`, whose height follows the data
    max_size: int | None = None
    window: int | None = None
    file: str | None = None
    column: str | None = None
    unassigned: list[str] | None = None
    is_default: bool = False  # the config does not name it
    part: int = 0  # this share of the windows,
    parts: int = 1  # of so many


class TreeOptions(Struct):
    window: int | None
    is_asked: bool = False  # the config has that window
    part: int = 0
    parts: int = 1
