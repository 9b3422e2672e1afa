"""An expression matrix as a design sees it: units × genes, normalised and logged."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from clusterlasso.design.distortion import (
    judge_composition,
    judge_depth,
    judge_shift,
    matching_shares,
    needs_rarefying,
    uneven_depths,
)
from clusterlasso.design.layout import Layout
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import spread
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import Assay
from clusterlasso.statistics.library_sizes import evenly_spaced, log_cpm, normalise

Result = TypeVar("Result")
_DIAGNOSTIC_CELLS = 500_000  # of the pilot, for the steps that only look at the samples
_SPARSE = 0.25  # the share of zeros from which counts are like those of single cells


class AssaySource(Protocol):
    """The values of an `Assay`: samples × features, read `block_width` columns at a time."""

    assay: Assay
    block_width: int

    def block(self, index: int) -> np.ndarray: ...


class AssayInMemory:
    """An `AssaySource` for work that writes no file."""

    def keep(self, assay: Assay, blocks: Iterable[np.ndarray]) -> None:
        self.assay, self._blocks = assay, list(blocks)
        self.block_width = self._blocks[0].shape[1] if self._blocks else 0

    def block(self, index: int) -> np.ndarray:
        return self._blocks[index]


class Pilot(NamedTuple):
    """Samples × an even choice of the genes, as they were read and on the scale of logarithms."""

    raw: np.ndarray
    logs: np.ndarray
    is_sparse: bool

    @classmethod
    def of(cls, source: AssaySource, samples: np.ndarray) -> "Pilot":
        assay, some = source.assay, evenly_spaced(len(source.assay.names), len(samples))
        raw = raw_values(source, some)[samples]
        if not assay.has_counts:
            return cls(raw, raw, False)
        return cls(raw, log_cpm(raw, assay.totals[samples]), bool(np.mean(raw == 0) >= _SPARSE))


def raw_values(source: AssaySource, genes: np.ndarray) -> np.ndarray:
    """All samples × these rising genes."""
    blocks = _over_blocks(source, genes, lambda k, columns: source.block(k)[:, columns])
    return np.hstack(blocks).astype(float)


def fewer(values: np.ndarray) -> np.ndarray:
    return values[:, evenly_spaced(values.shape[1], len(values), _DIAGNOSTIC_CELLS)]


class Normalised:
    """
    Attributes:
        pilot: the values of the pilot's genes.
        distorted: whether the matrix of the models has an artefact that goes with the response.
    """

    def __init__(self, source: AssaySource, response: Response, pilot: Pilot, notes: Notes) -> None:
        self.source, self.response, self.layout = source, response, Layout.of_design(response)
        self.has_counts, self.is_rarefied = source.assay.has_counts, False
        pooled = self.layout.pooled(pilot.raw, self.has_counts)
        if self.has_counts:
            self.pilot = self._normalise(pooled, source.assay, notes)
        else:
            self.pilot = self.layout.averaged(pooled)
            self.distorted = judge_shift(self.layout.model, self.pilot, notes)

    def each_block(self, task: Callable[[np.ndarray], Result]) -> list[Result]:
        """`task` of the values of all genes, a block at a time."""
        everything = np.arange(len(self.source.assay.names))
        return _over_blocks(self.source, everything, lambda *place: task(self._values(*place)))

    def values(self, genes: np.ndarray) -> np.ndarray:
        order = np.argsort(genes)
        blocks = _over_blocks(self.source, genes[order], self._values)
        return np.hstack(blocks)[:, np.argsort(order)]

    def _normalise(self, counts: np.ndarray, assay: Assay, notes: Notes) -> np.ndarray:
        layout = self.layout
        totals = layout.pooled(assay.totals[self.response.samples, None], add_up=True)[:, 0]
        self._kept_shares, thinned = np.ones(len(counts)), counts
        self.library_sizes = normalise(counts, totals)[0]
        depths = uneven_depths(layout, totals, self.library_sizes)
        for by_totals in (True, False):  # low counts bias the normalised sizes, so those come last
            shares = depths if by_totals else matching_shares(layout, self.library_sizes)
            if needs_rarefying(thinned, shares):
                self._kept_shares *= shares
                self.is_rarefied = True
                thinned = self._rarefied(counts, seed=0)
                self.library_sizes = normalise(thinned, totals * self._kept_shares)[0]
        uneven = judge_depth(depths, self.is_rarefied, notes)
        factors = layout.averaged(np.log(self.library_sizes / self._kept_shares / totals)[:, None])
        self.distorted = judge_composition(layout.model, factors, assay.transform, notes) or uneven
        return layout.averaged(log_cpm(thinned, self.library_sizes))

    def _rarefied(self, counts: np.ndarray, seed: int) -> np.ndarray:
        """Each read is kept by chance, as if its library had been sequenced less deeply."""
        if not self.is_rarefied:
            return counts
        whole, shares = np.floor(np.nan_to_num(counts)), self._kept_shares[:, None]
        kept = np.random.default_rng(seed).binomial(whole.astype(np.int64), shares)
        return kept + (counts - whole) * shares

    def _values(self, block: int, columns: np.ndarray) -> np.ndarray:
        raw = self.source.block(block)[self.response.samples].astype(float)
        values = self.layout.pooled(raw, self.has_counts)
        if not self.has_counts:
            return self.layout.averaged(values[:, columns])
        # Whole blocks are rarefied, so a gene has the same values whichever others are asked for.
        counts = self._rarefied(values, seed=block + 1)[:, columns]
        return self.layout.averaged(log_cpm(counts, self.library_sizes))


def _over_blocks(
    source: AssaySource, genes: np.ndarray, task: Callable[[int, np.ndarray], Result]
) -> list[Result]:
    """`task` of each block's number and the columns that these rising genes have in it."""
    blocks, columns = np.divmod(genes, source.block_width)
    return spread(lambda k: task(k, columns[blocks == k]), np.unique(blocks).tolist())
