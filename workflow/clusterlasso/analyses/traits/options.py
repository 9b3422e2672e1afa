"""The settings of many traits' jobs. Light enough for the Snakefile to import."""

from msgspec import Struct

from clusterlasso.analyses.options import Part


class TraitPart(Struct):
    """The work of one group of traits. The scan leaves `fdr` unset, and fine-mapping the other."""

    part: Part
    window: int | None
    permutations: int = 0
    fdr: float = 0.0
