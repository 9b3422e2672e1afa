"""Peaks of the GWAS that the loci leave unmentioned.

A variant's own test takes its kinship from the other chromosomes, whereas the model's background
has all of them. So in a cross, where LD is long, the background can take up a significant peak.
"""

import numpy as np

from clusterlasso.records.screen import Locus

_LEVEL = 0.05  # the chance that any variant passes, if none has an effect
_UNPLACED = "0"  # PLINK's chromosome for such variants


def significant_evidence(tests: int) -> float:
    """Bonferroni's threshold, as −log10 p."""
    return float(np.log10(tests / _LEVEL))


def peaks_without_locus(
    evidence: np.ndarray, chromosomes: np.ndarray, loci: list[Locus]
) -> list[int]:
    """The best variant of each chromosome that has a significant one but no locus, the strongest
    first. `evidence` is each variant's −log10 p."""
    significant = np.flatnonzero(evidence > significant_evidence(len(evidence)))
    named, peaks = {_UNPLACED, *(str(chromosomes[locus.lead]) for locus in loci)}, []
    for variant in significant[np.argsort(-evidence[significant], kind="stable")].tolist():
        if (chromosome := str(chromosomes[variant])) not in named:
            named.add(chromosome)
            peaks.append(variant)
    return peaks
