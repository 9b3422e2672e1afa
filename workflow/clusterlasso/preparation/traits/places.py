"""Where each trait's feature lies: as its phenotype BED says, or at its gene's start."""

import numpy as np

from clusterlasso.errors import InputError, examples
from clusterlasso.matching.chromosomes import match_chromosomes
from clusterlasso.matching.genes import GeneIndex
from clusterlasso.matching.ids import split_symbols
from clusterlasso.readers.shapes import Expression
from clusterlasso.records.dataset import Genes
from clusterlasso.records.traits import Place


def places_in_bed(file: Expression, chromosomes: np.ndarray) -> list[Place | str]:
    """Each trait's place on the variants' `chromosomes`, or why it has none."""
    theirs, ours = file.annotation["chromosome"], sorted(set(chromosomes))
    matched = match_chromosomes(ours, set(theirs))
    if not matched:
        raise InputError(
            f"{file.path} has the chromosomes {examples(dict.fromkeys(theirs))}, but the variants "
            f"have {examples(ours)}. Give files of the same genome, or rename them in one."
        )
    # Where X and its pseudoautosomal part both match, the name with most variants is meant.
    by_size = sorted(matched, key=lambda name: np.count_nonzero(chromosomes == name))
    our_name = {matched[name]: name for name in by_size}
    return [
        Place(our_name[name], int(start) + 1, max(int(end), int(start) + 1), strand)
        if name in our_name
        else f"its chromosome {name} has no variants"
        for name, start, end, strand in zip(*file.annotation.values(), strict=True)
    ]


def places_of_genes(names: list[str], genes: Genes) -> list[Place | str]:
    """The transcription start site of the gene of each name or id, or why there is none."""
    index = GeneIndex(map(split_symbols, genes.ids), ([name] for name in genes.names))

    def place(name: str) -> Place | str:
        if len(found := index.find(name)) != 1:
            return f"'genes' has {'several genes' if found else 'no gene'} of this name" + (
                "" if found else " on the variants' chromosomes"
            )
        (k,) = found
        site = int(genes.spans[k, int(genes.strands[k] == "-")])
        return Place(genes.chromosomes[k], site, site, genes.strands[k])

    return [*map(place, names)]
