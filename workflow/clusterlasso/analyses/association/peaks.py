"""The independent significant peaks of the GWAS.

A variant's own test takes its kinship from the other chromosomes, whereas fine-mapping's background
has all of them. So that can take up a significant peak, which then is no locus.
"""

import numpy as np
from scipy.special import ndtri_exp

from clusterlasso.records.screen import Association, Peak, significant_evidence
from clusterlasso.statistics.disequilibrium import Disequilibrium

_CLOSE_R2 = (
    0.5  # with stronger leads, from which on a variant is a part of their peaks, as in PLINK
)


def find_peaks(tests: Association, ld: Disequilibrium) -> list[Peak]:
    """The strongest first. A variant without a position may be a proxy of any lead."""
    evidence, genetic_map = tests.evidence, ld.genetic_map
    least = significant_evidence(len(evidence))
    significant = np.flatnonzero(evidence > least)
    significant = significant[np.argsort(-evidence[significant], kind="stable")]
    is_placed, n = genetic_map.positions[significant] > 0, ld.data.matrix.n

    def shrunk_z(evidence: np.ndarray) -> np.ndarray:
        """√n · r, which unlike z is linear in the effects."""
        z = -ndtri_exp(-evidence * np.log(10) - np.log(2))
        return np.sqrt(-n * np.expm1(-(z**2) / n))

    z, least_z = np.sign(tests.effect) * shrunk_z(evidence), float(shrunk_z(np.array(least)))
    groups = list[list[int]]()
    for chromosome in genetic_map.ordered:
        variants = significant[is_placed & (genetic_map.chromosomes[significant] == chromosome)]
        groups += _stepwise(variants, 0, z, least_z, ld) if variants.size else []
    if not is_placed.all():
        variants = np.array([*(group[0] for group in groups), *significant[~is_placed]])
        groups += _stepwise(variants, len(groups), z, least_z, ld)
    peaks = []
    for group in sorted(groups, key=lambda group: (-evidence[group[0]], group[0])):
        span, chromosome = genetic_map.span(np.array(group)), str(genetic_map.chromosomes[group[0]])
        peaks.append(Peak(group, span and (chromosome, *span), ld.identical_span(group[0])))
    return peaks


def _stepwise(
    variants: np.ndarray, given: int, z: np.ndarray, least_z: float, ld: Disequilibrium
) -> list[list[int]]:
    """Leads with their close variants, after the first `given` leads. The rest are in falling
    order.

    With R for the leads' correlations and r for a variant's with them, its z given them is
    (z − rᵀR⁻¹z_leads) / √(1 − rᵀR⁻¹r) (Yang et al. 2012). Gram–Schmidt gives both terms.
    """
    rows, z = ld.rows(variants), z[variants]
    rest, expected, is_free = rows.copy(), np.zeros(len(z)), np.arange(len(z)) >= given
    groups, lead = [], 0
    while True:
        if (length := np.linalg.norm(rest[lead])) ** 2 > 1 - _CLOSE_R2:
            along = rest @ rest[lead] / length
            expected += along * (z[lead] - expected[lead]) / length
            rest -= np.outer(along, rest[lead] / length)
        if lead >= given:
            is_close = is_free & ((rows @ rows[lead]) ** 2 >= _CLOSE_R2)
            is_close[lead], is_free[lead] = False, False
            groups.append([int(variants[lead]), *variants[is_close].tolist()])
            is_free &= ~is_close
        if lead + 1 < given:
            lead += 1
            continue
        unshared = np.einsum("ji,ji->j", rest, rest)
        # By sizes, since with several classes the signs are those of different ones.
        is_new = np.abs(z) - np.abs(expected) > least_z * np.sqrt(unshared)
        if not (candidates := np.flatnonzero(is_free & is_new & (unshared > 1 - _CLOSE_R2))).size:
            return groups
        lead = int(candidates[0])
