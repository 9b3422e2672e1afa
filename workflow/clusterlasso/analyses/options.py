"""Settings that several analyses take. Light enough for the Snakefile to import."""

from msgspec import Struct, field


class Seeded(Struct):
    seed: int


class Part(Struct):
    """One of the jobs over which a step is scattered."""

    index: int
    count: int
    seed: int = 0

    @property
    def share(self) -> slice:
        return slice(self.index, None, self.count)


class SummaryOptions(Struct):
    choice: str = field(name="lambda")
    analyses: list[str] = []


class ExportOptions(Struct):
    genome_build: str | None
