"""Which genes and modules differ in each stated comparison?"""

from clusterlasso.analyses.declaration import Analysis, Files

_FILES = Files(records=("contrasts",), tables=("contrasts.tsv", "module_contrasts.tsv"))
CONTRASTS = Analysis("contrasts", expression=_FILES, genotypes=None, needs_folds=False)
