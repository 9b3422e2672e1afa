"""Which genes a response has enough counts to test, by the rule of edgeR's filterByExpr.

Chen, Lun and Smyth (2016): a gene must be expressed in as many samples as the smallest group has.
"""

import numpy as np

from clusterlasso.design.layout import cells_of, response_terms
from clusterlasso.design.normalised import AssaySource, raw_values
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Response
from clusterlasso.statistics.linear_model import LinearModel

SMALLEST_GROUP = 2
# edgeR's defaults: the reads in a library of median size and in all, and how a large group counts.
_LEAST_COUNT, _LEAST_TOTAL, _LARGE_GROUP, _SHARE_BEYOND = 10, 15, 10, 0.7
_CELLS_AT_ONCE = 10_000_000


def usual_least_cpm(totals: np.ndarray) -> float:
    return float(_LEAST_COUNT / np.median(totals) * 1e6)


def is_expressed(
    counts: np.ndarray, totals: np.ndarray, least_cpm: float, group: float
) -> np.ndarray:
    """For each column of samples × genes, given the smallest group's size."""
    needed = (
        group if group <= _LARGE_GROUP else _LARGE_GROUP + (group - _LARGE_GROUP) * _SHARE_BEYOND
    )
    expressing = np.count_nonzero((counts > 0) & (counts >= least_cpm * totals[:, None] / 1e6), 0)
    return (expressing >= needed - 1e-9) & (np.nansum(counts, axis=0) >= _LEAST_TOTAL)


def untested_genes(source: AssaySource, response: Response, notes: Notes) -> np.ndarray:
    """Those of the assay's rare genes that this response's samples do not express."""
    assay, rows, group = source.assay, response.samples, _smallest_group(response)
    if not assay.rare.size:
        return np.empty(0, int)
    batches = np.array_split(assay.rare, len(assay.rare) * len(assay.totals) // _CELLS_AT_ONCE + 1)
    counts = (raw_values(source, genes)[rows] for genes in batches)
    is_kept = np.concatenate(
        [is_expressed(c, assay.totals[rows], assay.least_cpm, group) for c in counts]
    )
    if is_kept.any():
        notes.say(
            f"The tests of genes add {is_kept.sum():,} that the low-count filter left out, since "
            f"they have {assay.least_cpm:.2g} CPM in as many samples as the smallest group has."
        )
    return assay.rare[~is_kept]


def _smallest_group(response: Response) -> float:
    """Without classes, the inverse of the largest leverage."""
    if response.has_classes:
        return max(np.bincount(cells_of(response)).min(), SMALLEST_GROUP)
    terms = response_terms(response)
    model = LinearModel.of(np.zeros(len(terms), int), terms[:, :0], terms)
    return max(1 / model.leverages().max(), SMALLEST_GROUP)
