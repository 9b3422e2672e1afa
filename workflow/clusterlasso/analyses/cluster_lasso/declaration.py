"""Which features must be kept, so as to lose none that matters?"""

from msgspec import Struct

from clusterlasso.analyses.declaration import Analysis, Files

_FILES = Files(
    records=("permutations", "stability", "selection", "ranking"),
    tables=("selected.tsv", "ranking.tsv", "clusters.gmt"),
)
CLUSTER_LASSO = Analysis("cluster_lasso", expression=_FILES, genotypes=_FILES)


class StabilityOptions(Struct):
    false_clusters: float
    seed: int
