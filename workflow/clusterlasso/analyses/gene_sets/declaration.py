"""Which pathways do the clusters hold?"""

from clusterlasso.analyses.declaration import Analysis, Files

TITLE = "Gene sets"  # of its headline
_FILES = Files(records=("enrichment",), tables=("enrichment.tsv",))
GENE_SETS = Analysis("gene_sets", _FILES, genotypes=None, needs_folds=False, is_last=True)
