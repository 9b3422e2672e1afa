"""The settings of one clustering. Light enough for the Snakefile to import."""

from typing import Literal

from msgspec import Struct


class ClusteringOptions(Struct, kw_only=True, omit_defaults=True):
    name: str
    method: str
    tau: float | Literal["auto"] = "auto"
    height: float | None = None
    clusters: int | None = None
    max_size: int | None = None
    window: int | None = None
    file: str | None = None
    part: int = 0  # this share of the windows,
    parts: int = 1  # of so many
