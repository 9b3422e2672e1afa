"""A file's genes, on the chromosomes of the variants."""

from pathlib import Path

import numpy as np

from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.chromosomes import (
    PLINK_CODES,
    is_vcf,
    match_chromosomes,
    plain_chromosome,
)
from clusterlasso.notes import Notes
from clusterlasso.readers.annotation.genes import read_genes
from clusterlasso.readers.patterns import natural_sort_key
from clusterlasso.records.dataset import Catalogue, Genes


def place_genes(path: Path, catalogue: Catalogue, notes: Notes) -> Genes:
    var, source = catalogue.var, catalogue.details.file
    if not catalogue.details.genotypes or not var["position"].any():
        raise InputError(
            f"'genes' names the genes near variants, but {source} has no variants with positions. "
            "Remove it; gene symbols for other features go in 'annotation'."
        )
    ours = sorted(set(var["chromosome"][var["position"] > 0]), key=natural_sort_key)
    listed = read_genes(path, notes, ours)
    theirs = dict.fromkeys(gene.chromosome for gene in listed)
    if not (matched := match_chromosomes(ours, theirs, not is_vcf(source))):
        raise InputError(
            f"{path} has the chromosomes {examples(theirs)}, but {source} has {examples(ours)}. "
            "Give the genes of the same genome, or rename the chromosomes in one file."
        )
    kept = [
        (name, gene)
        for name, their_name in matched.items()
        for gene in listed
        if gene.chromosome == their_name
    ]
    spellings = [
        f"{name} is {their_name}" for name, their_name in matched.items() if name != their_name
    ]
    notes.say(
        f"{path} has {counted(len(kept), 'gene')} on the variants' chromosomes"
        + (f" ({', '.join(spellings[:2] + spellings[2:][-1:])})." if spellings else ".")
    )
    for name, their_name in matched.items():
        code, is_x = plain_chromosome(name), plain_chromosome(their_name) == "X"
        if is_x and code.isdecimal() and code not in ("10", *PLINK_CODES):
            notes.warn(
                f"Chromosome {name} of {source} is taken for X, since PLINK numbers that after the "
                f"last autosome. If it is an autosome, add its genes to {path}; if it is X, "
                "calling it so ends this warning."
            )
    if without_genes := [name for name in ours if name not in matched]:
        (notes.warn if len(without_genes) > len(matched) else notes.say)(
            f"{path} has no genes on {examples(without_genes)}. If it should, check their spelling."
        )
    return Genes(
        names=np.array([gene.name for _, gene in kept], object),
        chromosomes=np.array([name for name, _ in kept], object),
        spans=np.array([(gene.start, gene.end) for _, gene in kept]),
        strands=np.array([gene.strand for _, gene in kept], object),
        ids=np.array([gene.id for _, gene in kept], object),
        facts=notes.facts,
        warnings=notes.warnings,
    )
