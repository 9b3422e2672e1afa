"""Which variants go with the response?"""

from clusterlasso.analyses.declaration import Analysis, Files

_FILES = Files(
    records=("association",), tables=("association.tsv", "peaks.tsv"), needs=("mixture",)
)
ASSOCIATION = Analysis("association", expression=None, genotypes=_FILES, instead="differential")
