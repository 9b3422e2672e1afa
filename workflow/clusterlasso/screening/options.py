"""The settings of a screen. Light enough for the Snakefile to import."""

from msgspec import Struct, field


class RankOptions(Struct):
    fdr: float
    false_clusters: float
    seed: int


class SummaryOptions(Struct):
    choice: str = field(name="lambda")
