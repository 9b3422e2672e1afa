"""An expression matrix as a design sees it: units × genes, normalised and logged."""

from collections.abc import Callable, Iterable, Sequence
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
    def of(cls, source: AssaySource, response: Response) -> "Pilot":
        assay, samples, tested = (
            source.assay,
            response.samples,
            tested_genes(source.assay, response),
        )
        raw = raw_values(source, tested[evenly_spaced(len(tested), len(samples))])[samples]
        if not assay.has_counts:
            return cls(raw, raw, False)
        return cls(raw, log_cpm(raw, assay.totals[samples]), bool(np.mean(raw == 0) >= _SPARSE))


def tested_genes(assay: Assay, response: Response) -> np.ndarray:
    return np.delete(np.arange(len(assay.names)), response.design.untested.astype(int))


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

    def __init__(
        self,
        source: AssaySource,
        response: Response,
        pilot: Pilot,
        notes: Notes,
        layout: Layout | None = None,
    ) -> None:
        self.source, self.response = source, response
        self.layout = layout or Layout.of_design(response)
        self.tested = tested_genes(source.assay, response)
        self.has_counts, self.is_rarefied = source.assay.has_counts, False
        pooled = self.layout.pooled(pilot.raw, self.has_counts)
        if self.has_counts:
            self.pilot = self._normalise(pooled, source.assay, notes)
        else:
            self.pilot = self.layout.averaged(pooled)
            self.distorted = judge_shift(self.layout.model, self.pilot, notes)

    def of_each_gene(self, task: Callable[[np.ndarray], Sequence[np.ndarray]]) -> list[np.ndarray]:
        """The arrays that `task` gives for the tested genes' values, a block at a time. Their last
        axis is that of the assay's genes, with NaN or 0 for the others."""
        blocks = _over_blocks(self.source, self.tested, lambda *place: task(self._values(*place)))
        found = []
        for parts in zip(*blocks, strict=True):
            shape, kind = (*parts[0].shape[:-1], len(self.source.assay.names)), parts[0].dtype
            found.append(np.full(shape, np.nan if kind.kind == "f" else 0, kind))
            found[-1][..., self.tested] = np.concatenate(parts, -1)
        return found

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
