"""The settings of a screen. Light enough for the Snakefile to import."""

from msgspec import Struct, field


class RankOptions(Struct):
    fdr: float
    false_clusters: float
    seed: int


class Part(Struct):
    """One of the jobs over which a step is scattered."""

    index: int
    count: int
    seed: int = 0

    @property
    def share(self) -> slice:
        return slice(self.index, None, self.count)


class TraitPart(Struct):
    """The work of one group of traits. The scan leaves `fdr` unset, and fine-mapping the other."""

    part: Part
    window: int | None
    permutations: int = 0
    fdr: float = 0.0


class SummaryOptions(Struct):
    choice: str = field(name="lambda")


class ReplicationOptions(Struct):
    discovery: str  # the names of the datasets
    cohort: str
    folder: str  # of the cohort's screen, within the results


class ExportOptions(Struct):
    genome_build: str | None
