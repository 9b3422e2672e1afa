"""How an analysis declares itself. Declarations are light enough for the Snakefile to import."""

from typing import NamedTuple


class Files(NamedTuple):
    """In a screen's folder. A record is named after its kind, and is the file <kind>.h5."""

    records: tuple[str, ...]
    tables: tuple[str, ...]
    needs: tuple[str, ...] = ()  # records of other steps, which then run but get no section


class Analysis(NamedTuple):
    """Without files for a kind of data, it does not apply to that."""

    name: str
    expression: Files | None
    genotypes: Files | None
    instead: str = ""  # the analysis that asks its question of the other kind of data
    needs_folds: bool = True
    is_last: bool = False  # only the page reads it, so screen.h5 does not wait for it

    def files(self, genotypes: bool) -> Files | None:
        return self.genotypes if genotypes else self.expression
