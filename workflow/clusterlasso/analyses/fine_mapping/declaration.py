"""Which few features have an effect, given all others?"""

from msgspec import Struct

from clusterlasso.analyses.declaration import Analysis, Files

_RECORDS, _TABLES = ("findings", "ranking"), ("findings.tsv", "findings.gmt", "ranking.tsv")
FINE_MAPPING = Analysis(
    "fine_mapping",
    expression=Files(_RECORDS, _TABLES, needs=("permutations",)),
    genotypes=Files(
        _RECORDS,
        (*_TABLES, "loci.tsv", "findings.bed"),
        needs=("permutations", "mixture", "association"),
    ),
)


class FindingOptions(Struct):
    fdr: float
    seed: int
