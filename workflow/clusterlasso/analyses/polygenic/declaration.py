"""How much do all features explain together?"""

from clusterlasso.analyses.declaration import Analysis, Files

_FILES = Files(records=("mixture",), tables=("heritability.tsv",), needs=("permutations",))
POLYGENIC = Analysis("polygenic", expression=_FILES, genotypes=_FILES)
