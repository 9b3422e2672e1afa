"""The analyses that the key `analyses` chooses among, in the order of the default report."""

from clusterlasso.analyses.association.declaration import ASSOCIATION
from clusterlasso.analyses.cluster_lasso.declaration import CLUSTER_LASSO
from clusterlasso.analyses.contrasts.declaration import CONTRASTS
from clusterlasso.analyses.differential.declaration import DIFFERENTIAL
from clusterlasso.analyses.fine_mapping.declaration import FINE_MAPPING
from clusterlasso.analyses.gene_sets.declaration import GENE_SETS
from clusterlasso.analyses.polygenic.declaration import POLYGENIC
from clusterlasso.analyses.signature.declaration import SIGNATURE

ANALYSES = {
    analysis.name: analysis
    for analysis in (CLUSTER_LASSO, DIFFERENTIAL, ASSOCIATION, FINE_MAPPING, POLYGENIC)
}
# With those that run when a key of their own is present. They may build on the others.
EVERY_ANALYSIS = ANALYSES | {
    analysis.name: analysis for analysis in (CONTRASTS, SIGNATURE, GENE_SETS)
}
_JOINED = [one for one in EVERY_ANALYSIS.values() if not one.is_last]
_DECLARED = [one.files(genotypes) for one in _JOINED for genotypes in (False, True)]
RECORDS = sorted({record for files in _DECLARED if files for record in files.records})


def applying(genotypes: bool) -> list[str]:
    return [name for name, analysis in ANALYSES.items() if analysis.files(genotypes)]


def joined(names: list[str]) -> list[str]:
    """Those of them that screen.h5 waits for."""
    return [name for name in names if not EVERY_ANALYSIS[name].is_last]


def records_of(names: list[str], genotypes: bool) -> set[str]:
    """Those that these analyses give or need."""
    declared = filter(None, (EVERY_ANALYSIS[name].files(genotypes) for name in names))
    return {record for files in declared for record in files.records + files.needs}


def tables_of(names: list[str], genotypes: bool) -> list[str]:
    declared = filter(None, (EVERY_ANALYSIS[name].files(genotypes) for name in names))
    return list(dict.fromkeys(table for files in declared for table in files.tables))
