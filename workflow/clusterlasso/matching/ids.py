"""A gene's id and symbols, in their plain forms. Light to import."""

import re

_PREFIX = re.compile(r"^(gene|transcript):|^gene-")  # as Ensembl and NCBI write GFF3's ID
# Of Ensembl and RefSeq. GENCODE's files for GRCh37 append a second number.
_VERSION = re.compile(r"^([A-Za-z]\w*\d{6})\.\d+(?:_\d+)?(?=(_PAR_Y)?$)")
_SEPARATOR = re.compile(r"\s*(?://+|[;|,])\s*")
_WORD = re.compile(r"[a-z]{5,}")  # symbols in lower case are shorter, or have a digit
NO_GENE = "---"  # Affymetrix's mark


def plain_id(name: str) -> str:
    return _VERSION.sub(r"\1", _PREFIX.sub("", name))


def loose_key(name: str) -> str:
    """Equal for any two names that may match, whether as ids or as symbols."""
    return plain_id(name).casefold()


def split_symbols(cell: str) -> list[str]:
    """As in "A /// B" or "A;B". A cell of words, such as "kinase, alpha", is one name."""
    parts = _SEPARATOR.split(cell.strip())
    if "//" not in cell and any(" " in part or _WORD.fullmatch(part) for part in parts):
        parts = [cell]
    return [*dict.fromkeys(part for part in parts if part not in ("", NO_GENE))]
