"""Signs that a variant's association is an artefact of genotyping, or of a few samples."""

from collections import ChainMap
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import gammaln, softmax

from clusterlasso.errors import counted
from clusterlasso.numerics.robust import median_and_sd
from clusterlasso.numerics.threads import spread
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Findings
from clusterlasso.statistics.adjusted import Adjusted

_HARDY_WEINBERG_P = 1e-6  # the usual cut
_NEIGHBOURS = 50  # to either side. They show what inbreeding, a cross or a haploid gives
_LEAST_F_APART, _SDS_APART = 0.1, 4.0  # of the lead's F from theirs
_CERTAIN_DOSAGE, _CERTAIN_SHARE = 0.1, 0.9  # so near a whole number, in so many, counts as calls
_MISSINGNESS_P = 1e-3  # only leads are tested, so it need not be genome-wide
_FEW_SAMPLES, _SAMPLES_FOR_EACH = 5, 40  # up to 5 may be left out, but no more than one in 40
_LEAST_T2 = 9.0  # a lead that adds less to the others has no evidence to lose
_TINY = 1e-300  # keeps a divisor from being 0


class StoredCalls(Protocol):
    def stored(self, features: np.ndarray) -> np.ndarray:
        """samples × these variants, negative where one is missing."""


def add_flags(
    found: Findings, source: StoredCalls, response: Response, contrasts: list[Adjusted]
) -> None:
    """To every finding and locus. `contrasts` has the response, or each class against the rest."""

    def of_locus(place: int) -> dict[int, list[str]]:
        firsts = (int(found.findings[k].features[0]) for k in found.within(place))
        leads = {found.loci[place].lead, *firsts}
        return {lead: of_lead(lead, np.array([*leads - {lead}], int)) for lead in leads}

    def of_lead(lead: int, other_leads: np.ndarray) -> list[str]:
        data = max(contrasts, key=lambda contrast: abs(contrast.correlation[lead]))
        near = np.arange(max(lead - _NEIGHBOURS, 0), min(lead + _NEIGHBOURS + 1, data.matrix.p))
        calls = source.stored(np.array([lead]))[response.samples, 0]
        reasons = [
            _out_of_equilibrium(calls, lambda: source.stored(near)[response.samples]),
            _missing_unevenly(calls < 0, data, response),
            _hangs_on_few(data, lead, other_leads),
        ]
        return list(filter(None, reasons))

    flags = ChainMap(*spread(of_locus, range(len(found.loci))))
    for _, claim in found.claims():
        claim.flags = flags[int(claim.features[0])]


def _genotype_counts(calls: np.ndarray) -> np.ndarray:
    rounded = calls.round()
    return np.array([np.count_nonzero(rounded == copies, axis=0) for copies in range(3)])


def hardy_weinberg_p(counts: np.ndarray) -> float:
    """The exact test (Wigginton, Cutler and Abecasis 2005), for the counts of 0, 1 and 2 copies.

    Given the alleles, h heterozygotes have a probability in proportion to 2ʰ / (n₀! h! n₂!).
    """
    rare = counts[1] + 2 * min(counts[0], counts[2])
    mixed = np.arange(rare % 2, rare + 1, 2)
    rare_pairs = (rare - mixed) // 2
    log_weights = mixed * np.log(2) - gammaln(mixed + 1) - gammaln(rare_pairs + 1)
    log_weights -= gammaln(counts.sum() - mixed - rare_pairs + 1)
    weights = np.exp(log_weights - log_weights.max())
    as_unlikely = np.isclose(log_weights, log_weights[counts[1] // 2], rtol=0, atol=1e-7)
    return float(weights[as_unlikely | (weights < weights[counts[1] // 2])].sum() / weights.sum())


def _inbreeding(counts: np.ndarray) -> np.ndarray:
    """Wright's F = 1 − heterozygotes / 2npq."""
    alleles, others = counts[1] + 2.0 * counts[2], counts[1] + 2.0 * counts[0]
    return 1 - counts[1] * (alleles + others) / np.maximum(alleles * others, _TINY)


def _out_of_equilibrium(calls: np.ndarray, neighbours: Callable[[], np.ndarray]) -> str:
    """And unlike its neighbours, so that inbred lines, crosses and haploids pass."""
    counts = _genotype_counts(calls)
    is_certain = np.mean(np.abs(calls - calls.round()) <= _CERTAIN_DOSAGE) >= _CERTAIN_SHARE
    if not is_certain or (p_value := hardy_weinberg_p(counts)) >= _HARDY_WEINBERG_P:
        return ""
    usual, sd = median_and_sd(_inbreeding(_genotype_counts(neighbours())))
    sd = max(sd, counts.sum() ** -0.5)
    excess = _inbreeding(counts) - usual
    if abs(excess) < max(_SDS_APART * sd, _LEAST_F_APART):
        return ""
    p_text = f"p = {p_value:.0e}" if p_value > _TINY else "p < 1e-300"
    amount = "few" if excess > 0 else "many"
    return f"is far from Hardy-Weinberg equilibrium, with too {amount} heterozygotes ({p_text})"


def fisher_p(first: np.ndarray, second: np.ndarray) -> float:
    """Twice the smaller hypergeometric tail, for two marks of the samples. Importing scipy.stats
    for it would add over half a second to each run."""
    n, a, b = len(first), int(first.sum()), int(second.sum())
    both = np.arange(max(a + b - n, 0), min(a, b) + 1)
    log_weights = -sum(gammaln(cell + 1) for cell in (both, a - both, b - both, n - a - b + both))
    chances, seen = softmax(log_weights), np.count_nonzero(first & second)
    return float(min(2 * min(chances[both <= seen].sum(), chances[both >= seen].sum()), 1))


def _missing_unevenly(is_missing: np.ndarray, data: Adjusted, response: Response) -> str:
    """Fisher's exact test, of the class against the rest or else of the response's two halves."""
    has_classes = response.family in ("binomial", "multinomial")
    is_upper = data.response > 0 if has_classes else data.y > np.median(data.y)
    if fisher_p(is_missing, is_upper) >= _MISSINGNESS_P:
        return ""
    upper, lower = is_missing[is_upper].mean(), is_missing[~is_upper].mean()
    where = "the upper half of the response"
    if has_classes:
        where = f"the class {response.classes[int(response.y[is_upper][0])]}"
    return f"is missing in {upper:.1%} of {where}, but in {lower:.1%} of the other samples"


def _hangs_on_few(data: Adjusted, lead: int, other_leads: np.ndarray) -> str:
    """Whether its t, given the locus's other leads, is halved without the samples that add most."""
    pair = np.vstack([data.take(np.array([lead])), data.y]).T
    if other_leads.size:
        others = data.take(other_leads).T
        pair = pair - others @ np.linalg.lstsq(others, pair)[0]
    products = pair.prod(axis=1)
    order = np.argsort(-products * np.sign(products.sum()))

    def t_without(count: int) -> float:
        (xx, xy), (_, yy) = np.cov(pair[order[count:]].T)
        return xy / np.sqrt(max(xx * yy - xy**2, 0) + np.finfo(float).eps)

    whole = t_without(0)
    if whole**2 * len(order) < _LEAST_T2:
        return ""
    for count in range(1, min(_FEW_SAMPLES, len(order) // _SAMPLES_FOR_EACH) + 1):
        if t_without(count) / whole < 0.5:
            return f"loses half of its evidence without {counted(count, 'sample')}"
    return ""
