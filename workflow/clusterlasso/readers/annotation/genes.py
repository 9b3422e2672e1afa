"""Genes and their places, from GTF, GFF3 or BED."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from clusterlasso.errors import InputError
from clusterlasso.notes import Notes
from clusterlasso.readers.text.lines import read_lines

_NAME_KEYS = ("gene_name", "gene_symbol", "gene", "Name", "gene_id", "locus_tag", "ID")
_ID_KEYS = ("gene_id", "ID", "locus_tag")
_TRANSCRIPTS = ("transcript", "mRNA")
_PARTS = (*_TRANSCRIPTS, "exon", "CDS")  # these stand in where a file lists no genes
_LONGEST_INTRON = 1_200_000  # of a mammal. Exons that lie further apart are those of two copies
_ATTRIBUTE = re.compile(r'([^\s=;]+)[= ] *(?:"([^"]*)"|([^;]*))')

Key = tuple[str, str, str]  # of a transcript: its chromosome, strand and id


class Gene(NamedTuple):
    """Bases count from 1, and the end is included."""

    chromosome: str
    name: str
    start: int
    end: int
    strand: str
    id: str = ""  # where the file has any beside the name; several are joined by ";"


def read_genes(path: Path, notes: Notes, chromosomes: Collection[str] = ()) -> list[Gene]:
    """An accession becomes its chromosome's name, unless it is one of these `chromosomes`."""
    genes, aliases, is_bed = list[Gene](), dict[str, str](), None
    transcripts, exons = defaultdict[Key, list[Gene]](list), defaultdict[Key, list[Gene]](list)
    for number, cells in _rows(path, notes):
        if is_bed is None:
            if len(cells) > 2 and "start" in cells[1].casefold():
                continue  # a header, which BED does not provide for
            is_bed = len(cells) > 2 and cells[1].isdecimal()
        place = f"{path}, line {number}"
        if is_bed:
            genes.append(_of_bed(cells, place))
            continue
        start, end = _span(cells[3:5] if len(cells) >= 9 else [], place)
        kind = cells[2]
        if kind.endswith("gene") or kind == "region" or (kind in _PARTS and not genes):
            attributes = {
                key: unquote(quoted or bare).strip()
                for key, quoted, bare in _ATTRIBUTE.findall(cells[8])
            }
            name = next(filter(None, map(attributes.get, _NAME_KEYS)), "").removeprefix("gene:")
            ids = map(attributes.get, _ID_KEYS if kind.endswith("gene") else _ID_KEYS[:1])
            gene = Gene(
                cells[0], name, start, end, cells[6], ";".join(dict.fromkeys(filter(None, ids)))
            )
            if kind == "region":  # NCBI's files call a chromosome by its accession
                if attributes.get("genome") == "chromosome" and "chromosome" in attributes:
                    aliases[cells[0]] = attributes["chromosome"]
            elif name and kind.endswith("gene"):
                genes.append(gene)
            elif name and "Parent" not in attributes:
                key = (
                    cells[0],
                    cells[6],
                    attributes.get("transcript_id") or attributes.get("gene_id") or name,
                )
                (transcripts if kind in _TRANSCRIPTS else exons)[key].append(gene)
    if not genes:  # each copy of a gene may have the same id
        genes = [gene for lines in transcripts.values() for gene in lines]
        for key in exons.keys() - transcripts.keys():
            genes += _merged(exons[key], _LONGEST_INTRON)
    if not genes:
        raise InputError(f"{path} names no genes. Give a GTF, GFF3 or BED file that does.")
    aliases = {
        accession: name for accession, name in aliases.items() if accession not in chromosomes
    }
    return _merged([g._replace(chromosome=aliases.get(g.chromosome, g.chromosome)) for g in genes])


def _rows(path: Path, notes: Notes) -> Iterator[tuple[int, list[str]]]:
    for number, line in read_lines(path, notes):
        if line.startswith(("##FASTA", ">")):
            return
        if line.strip() and not line.startswith(("#", "track ", "browser ")):
            cells = line.split("\t") if "\t" in line else line.split()
            yield number, [cell.strip() for cell in cells]


def _of_bed(cells: list[str], place: str) -> Gene:
    start, end = _span(cells[1:3], place)
    if len(cells) < 4 or cells[3] in ("", "."):
        raise InputError(f"{place}: the fourth column of a BED file must name the gene. Add it.")
    return Gene(cells[0], cells[3], start + 1, end, cells[5] if len(cells) > 5 else ".")


def _span(cells: list[str], place: str) -> tuple[int, int]:
    if len(cells) < 2 or not all(map(str.isdecimal, cells)) or int(cells[0]) > int(cells[1]):
        raise InputError(
            f"{place}: this is not a whole line of GTF, GFF3 or BED, with a start and then an end "
            "in bases. Give one of those formats, or download the file again."
        )
    return int(cells[0]), int(cells[1])


def _covering(first: Gene, second: Gene) -> Gene:
    return first._replace(start=min(first.start, second.start), end=max(first.end, second.end))


def _merged(genes: list[Gene], gap: int = 0) -> list[Gene]:
    """Lines of one name, id and strand are one gene if they overlap, or lie within this `gap`."""

    def identity(gene: Gene) -> tuple[str, ...]:
        return gene.chromosome, gene.name, gene.id, gene.strand

    merged: list[Gene] = []
    for gene in sorted(genes, key=lambda gene: (identity(gene), gene)):
        if merged and identity(merged[-1]) == identity(gene) and gene.start <= merged[-1].end + gap:
            gene = _covering(merged.pop(), gene)
        merged.append(gene)
    return merged
