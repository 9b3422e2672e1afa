"""Named sets of genes: a GMT file, or a table with a row for each gene of each set."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.notes import Notes
from clusterlasso.readers.formats import is_workbook
from clusterlasso.readers.shapes import ReadOptions
from clusterlasso.readers.text.cells import MISSING, clean
from clusterlasso.readers.text.grid import read_grid
from clusterlasso.readers.text.lines import read_lines

GeneSets = dict[str, list[str]]
_SET = re.compile(
    r"(?i)(gene[ _.]?)?set([ _.]?name)?|gs_name|(term|pathway)([ _.]?name)?|source|ont"
)
_GENE = re.compile(r"(?i)(?!.*set).*(gene|symbol|entrez|ensembl).*|target|feature|member")
_LOOKED_AT = 200  # lines


def read_gene_sets(path: Path, is_gene: Callable[[str], bool], notes: Notes) -> GeneSets:
    """`is_gene` says whether the data have a name, which helps to find a table's columns."""
    lines = (
        []
        if is_workbook(path)
        else [(k, text) for k, text in read_lines(path, notes) if text.strip()]
    )
    sets = _gmt(path, lines, notes) if _is_gmt(path, lines) else _table(path, is_gene, notes)
    if not sets:
        raise InputError(
            f"{path} holds no gene set. Give a GMT file, or a table of sets and genes."
        )
    return sets


def _is_gmt(path: Path, lines: list[tuple[int, str]]) -> bool:
    """By its name, or by lines of unequal length that each start with a name of their own."""
    rows = [text.rstrip().split("\t") for _, text in lines[:_LOOKED_AT] if not text.startswith("#")]
    is_ragged = len({len(row) for row in rows if row[2:]}) > 1
    return ".gmt" in path.name.casefold() or (
        is_ragged and len({row[0] for row in rows}) == len(rows)
    )


def _gmt(path: Path, lines: list[tuple[int, str]], notes: Notes) -> GeneSets:
    sets, repeated, empty = GeneSets(), list[str](), list[str]()
    for line, text in lines:
        if text.startswith("#"):
            continue
        if "\t" not in text:
            raise InputError(
                f"{path}, line {line}: there is no tab. A line of GMT has a set's name, a "
                "description and its genes, with tabs between them. Save it as tab-separated text."
            )
        is_quoted = '"' in text and text.count('"') % 2 == 0
        name, _, *cells = (
            next(csv.reader([text], delimiter="\t")) if is_quoted else text.split("\t")
        )
        name = clean(name) or f"line {line}"
        genes = (clean(cell.partition(",")[0]) for cell in cells)  # Enrichr appends a weight
        if not (members := [gene for gene in genes if gene.casefold() not in MISSING]):
            empty.append(name)
            continue
        repeated += [name] * (name in sets)
        sets.setdefault(name, []).extend(members)
    if empty:
        notes.say(
            f"{path}: left out {counted(len(empty), 'set')} without genes, {examples(empty)}."
        )
    if repeated:
        notes.warn(
            f"{path} repeats {examples(repeated)}, whose lines were joined. Rename one if they "
            f"differ."
        )
    return sets


def _table(path: Path, is_gene: Callable[[str], bool], notes: Notes) -> GeneSets:
    grid = read_grid(path, ReadOptions(decimal="."), notes)
    header, rows = [*map(clean, grid.header)], [[*map(clean, row.cells)] for row in grid.rows]
    if len(header) < 2:
        raise InputError(
            f"{path} has one column. It needs one of sets, and another of their genes."
        )
    named = [[j for j, name in enumerate(header) if kind.fullmatch(name)] for kind in (_SET, _GENE)]
    if not any(named) and (any(map(is_gene, header)) or any(header[0] == row[0] for row in rows)):
        rows.insert(0, header)
    distinct = [[*dict.fromkeys(row[j] for row in rows)] for j in range(len(header))]

    def as_genes(j: int) -> tuple[bool, int, int]:
        return j in named[1], sum(map(is_gene, distinct[j])), len(distinct[j])

    genes = max((j for j in range(len(header)) if j not in named[0][:1]), key=as_genes)
    others = [j for j in range(len(header)) if j != genes]
    column = next(iter(named[0] or [j for j in others if len(distinct[j]) < len(rows)] or others))
    if header[2:]:
        notes.say(
            f"{path}: the sets are in {header[column]!r}, and the genes in {header[genes]!r}."
        )
    sets = GeneSets()
    complete = [row for row in rows if row[column] and row[genes].casefold() not in MISSING]
    for row in complete:
        sets.setdefault(row[column], []).extend(re.split(r"\s*[;,]\s*", row[genes]))
    if lacking := len(rows) - len(complete):
        notes.say(f"{path}: left out {counted(lacking, 'row')} without a set or a gene.")
    return sets
