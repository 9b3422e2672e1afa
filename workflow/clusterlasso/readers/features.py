"""The one entry to the readers of features."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.expression.bookkeeping import measurements_only
from clusterlasso.readers.expression.gct import read_gct
from clusterlasso.readers.expression.geo import read_geo
from clusterlasso.readers.expression.h5ad import read_h5ad
from clusterlasso.readers.expression.table import read_table
from clusterlasso.readers.formats import FORMATS, detect_format
from clusterlasso.readers.genotypes.bgen import read_bgen
from clusterlasso.readers.genotypes.count_table import as_genotypes
from clusterlasso.readers.genotypes.dosage_text import read_bimbam, read_raw, read_traw
from clusterlasso.readers.genotypes.plink import read_bed, read_pgen
from clusterlasso.readers.genotypes.several_files import joined_parts
from clusterlasso.readers.genotypes.vcf import read_vcf
from clusterlasso.readers.patterns import feature_sets
from clusterlasso.readers.shapes import Blocks, Expression, Genotypes, ReadOptions

_READERS: dict[str, Callable[[Path, ReadOptions, Notes], Expression | Genotypes]] = {
    "bed": read_bed,
    "pgen": read_pgen,
    "bgen": read_bgen,
    "vcf": read_vcf,
    "raw": read_raw,
    "traw": read_traw,
    "bimbam": read_bimbam,
    "h5ad": read_h5ad,
    "gct": read_gct,
    "geo": read_geo,
    "table": read_table,
}


def read_features(
    features: str | list[str], options: ReadOptions, notes: Notes, decoded: Sequence[Blocks] = ()
) -> Expression | Genotypes:
    """If other jobs have `decoded` the files' variants, only their samples are read here."""
    paths = list(dict.fromkeys(files[0] for files in feature_sets(features)))
    options = replace(options, is_one_of_several=options.is_one_of_several or len(paths) > 1)
    parts = list[Genotypes]()
    for path in paths:
        kind = detect_format(path)
        if options.is_one_of_several and not FORMATS[kind].genotypes:
            raise InputError(
                f"'features' names several files, but {path} holds no genotypes, and only "
                "those may be split over files. Merge the tables into one."
            )
        if options.missing_calls == "reference" and kind != "vcf":
            raise InputError(
                f"{path} is no VCF, and only that has 'missing_calls'. Remove the key."
            )
        if options.expected.expression and kind in ("raw", "traw"):
            kind = "table"  # as the first release read them for the model that is being applied
        file = _READERS[kind](path, options, notes)
        if isinstance(file, Expression) and options.kind == "genotypes":
            return as_genotypes(file, Path(options.map) if options.map else None, notes)
        if options.map:
            needs = "has its own map" if isinstance(file, Genotypes) else "is read as measurements"
            raise InputError(
                f"{path} {needs}, but 'map' is for a table with 'kind: genotypes'. Remove 'map', "
                "or give such a table."
            )
        if isinstance(file, Expression):
            return measurements_only(file, options, notes)
        if options.kind == "expression":
            raise InputError(f"{path} holds genotypes, by its format. Remove 'kind'.")
        parts.append(replace(file, blocks=decoded[len(parts)]) if decoded else file)
    return parts[0] if len(parts) == 1 else joined_parts(parts, notes)
