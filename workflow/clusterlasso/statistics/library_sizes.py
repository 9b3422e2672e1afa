"""Library sizes that allow for composition: the trimmed mean of M-values (TMM).

Robinson and Oshlack (2010). A few abundant genes can take half of a sample's reads, and all other
genes then seem to fall. TMM sizes a library by how most genes compare with a reference sample.
"""

from typing import NamedTuple

import numpy as np

from clusterlasso.limits import PILOT_CELLS
from clusterlasso.numerics.threads import spread

# The shares that are trimmed from each end of the log ratios (M) and the log abundances (A).
_RATIO_TRIM, _ABUNDANCE_TRIM = 0.3, 0.05
# A ratio needs two counts above 0. Genes that often have none would make shallow libraries seem
# deeper than they are, so only genes that are seen in this share of the samples are compared.
_SEEN_SHARE = 0.9
FEWEST_GENES = 20  # with fewer such genes, the totals are the better measure
_FEWEST_IN_PILOT = 500  # genes, however many the samples
_PRIOR_COUNT = 0.5  # voom's; it makes the logarithm of a Poisson count nearly unbiased


class Reference(NamedTuple):
    """The sample that the others are compared with. Without `genes`, a library is its total."""

    genes: np.ndarray
    counts: np.ndarray
    library_size: float


def evenly_spaced(genes: int, samples: int, cells: int = PILOT_CELLS) -> np.ndarray:
    """The places of the genes from which something that all share is estimated."""
    count = min(max(cells // samples, _FEWEST_IN_PILOT), genes)
    return np.linspace(0, genes - 1, count).round().astype(int)


def log_cpm(counts: np.ndarray, library_sizes: np.ndarray) -> np.ndarray:
    """Of samples × genes, as in voom (Law et al. 2014)."""
    return np.log2((counts + _PRIOR_COUNT) / (library_sizes[:, None] + 1) * 1e6)


def normalise(counts: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, Reference]:
    """Effective library sizes for samples × genes, with the geometric mean of the `totals`."""
    genes = np.flatnonzero((counts > 0).mean(axis=0) >= _SEEN_SHARE)
    if len(genes) < FEWEST_GENES:
        return totals, Reference(genes[:0], np.empty(0), 0.0)
    compared = np.nan_to_num(counts[:, genes])
    # The reference is the sample whose upper quartile is the most typical.
    quartiles = np.quantile(compared, 0.75, axis=1) / totals
    reference = compared[np.argmin(np.abs(quartiles - quartiles.mean()))].astype(float)
    depths = relative_depths(compared, reference)
    size = float(np.exp(np.nanmean(np.log(totals / depths))))
    return np.where(np.isnan(depths), totals, size * depths), Reference(genes, reference, size)


def relative_depths(counts: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each sample's depth as a multiple of the reference's; NaN if they have no gene in common."""
    return np.array(spread(lambda sample: _relative_depth(sample, reference), counts))


def _relative_depth(sample: np.ndarray, reference: np.ndarray) -> float:
    both = (sample > 0) & (reference > 0)
    if not both.any():
        return np.nan
    counts, theirs = sample[both].astype(float), reference[both]
    log_ratios = np.log(counts / theirs)
    kept = _untrimmed(log_ratios, _RATIO_TRIM) & _untrimmed(counts * theirs, _ABUNDANCE_TRIM)
    if not kept.any() or len(counts) == 1:
        return float(np.exp(np.median(log_ratios)))
    # The binomial variance of each log ratio, by the delta method.
    variances = 1 / counts - 1 / counts.sum() + 1 / theirs - 1 / theirs.sum()
    return float(np.exp(np.average(log_ratios[kept], weights=1 / variances[kept])))


def _untrimmed(values: np.ndarray, share: float) -> np.ndarray:
    """Without this share at each end. Tied values go or stay together, by their mean rank."""
    trimmed = int(len(values) * share)
    kept = np.ones(len(values), bool)
    for signed in (values, -values):
        edge = np.partition(signed, trimmed)[trimmed]
        mean_rank = (np.count_nonzero(signed < edge) + np.count_nonzero(signed <= edge) - 1) / 2
        kept &= signed >= edge if mean_rank >= trimmed else signed > edge
    return kept
