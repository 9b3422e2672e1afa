"""Which genes and modules go with the response?"""

from clusterlasso.analyses.declaration import Analysis, Files

_FILES = Files(
    records=("differential", "modules", "association"),
    tables=(
        "differential.tsv",
        "modules.tsv",
        "modules.gmt",
        "differential.rnk",
        "association.tsv",
    ),
)
DIFFERENTIAL = Analysis(
    "differential", expression=_FILES, genotypes=None, instead="association", needs_folds=False
)
