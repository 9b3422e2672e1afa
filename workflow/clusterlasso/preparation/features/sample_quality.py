"""Samples whose genotypes look badly measured. They are named, and none is left out."""

from pathlib import Path

import numpy as np

from clusterlasso.errors import counted, examples
from clusterlasso.notes import Notes
from clusterlasso.numerics.robust import median_and_sd

_SDS_APART = 5.0
_LEAST_MISSING = 0.05  # of a sample's calls
_LEAST_HETEROZYGOSITY_APART = 0.02  # about what a few percent of contamination add
_MOST_OUTLIERS = 0.1  # of the samples. More are a subgroup, such as the males on X
_MOST_LISTED = 20
_PATTERN_BLOCKS, _PATTERN_VARIANTS = 8, 512  # of each, show which calls a sample lacks
_MOST_COMPARED = 2000  # samples, those with the most missing calls
_SHARED, _FEWEST_ALIKE = 0.5, 4  # random losses of up to half the calls share at most a third


class Gaps:
    """Each sample's number of missing calls, and which those are among some of the variants."""

    def __init__(self, samples: int) -> None:
        self.counts, self._bits = np.zeros(samples, int), list[np.ndarray]()

    def add(self, is_missing: np.ndarray) -> None:
        """samples × some variants that have missing calls."""
        self.counts += np.count_nonzero(is_missing, axis=1)
        if is_missing.size and len(self._bits) < _PATTERN_BLOCKS:
            step = is_missing.shape[1] // _PATTERN_VARIANTS + 1
            self._bits.append(np.packbits(is_missing[:, ::step], axis=1))

    def are_shared(self, samples: np.ndarray) -> np.ndarray:
        """Whether several others lack mostly the same calls as each of these, by Jaccard's index.

        Poor DNA loses calls here and there, whereas a family or an array lacks a set of markers.
        """
        if not samples.size:
            return np.zeros(0, bool)
        bits, worst = np.hstack(self._bits), np.argsort(-self.counts, kind="stable")
        others = np.unpackbits(bits[worst[:_MOST_COMPARED]], axis=1).astype(np.float32)
        alike = []
        for some in np.array_split(samples, len(samples) // _MOST_COMPARED + 1):
            rows = np.unpackbits(bits[some], axis=1).astype(np.float32)
            both = rows @ others.T
            either = rows.sum(axis=1)[:, None] + others.sum(axis=1) - both
            alike.append(np.count_nonzero(both > _SHARED * either, axis=1))
        return np.concatenate(alike) >= _FEWEST_ALIKE


def name_poor_samples(
    path: Path, ids: np.ndarray, variants: int, found: Gaps, mixed: np.ndarray, notes: Notes
) -> None:
    """`mixed` counts each sample's heterozygous calls."""
    gaps = found.counts
    missing, heterozygosity = gaps / variants, mixed / np.maximum(variants - gaps, 1)
    usual, sd = median_and_sd(missing)
    is_incomplete = missing > max(usual + _SDS_APART * sd, _LEAST_MISSING)
    is_incomplete &= missing <= 0.5  # worse ones are named for every kind of data
    suspects = np.flatnonzero(is_incomplete)
    if (patterned := suspects[found.are_shared(suspects)]).size:
        is_incomplete[patterned] = False
        notes.say(
            f"The many missing calls of {counted(len(patterned), 'sample')} are at markers that "
            "other samples lack too, as in a family or on one array, and so are no sign of poor "
            "DNA."
        )
    if is_incomplete.any():
        notes.warn(
            f"{path}: {counted(is_incomplete.sum(), 'sample')} with many missing calls, up to "
            f"{missing[is_incomplete].max():.0%} where {usual:.1%} is usual: "
            f"{_worst(ids, missing, is_incomplete)}. Poor DNA gives that. Consider removing them."
        )
        notes.say(
            f"Many calls are missing in: {_worst(ids, missing, is_incomplete, _MOST_LISTED)}."
        )
    usual, sd = median_and_sd(heterozygosity)
    apart = np.abs(heterozygosity - usual)
    sd = max(sd, np.sqrt(usual * (1 - usual) / variants))
    is_outlying = (apart > max(_SDS_APART * sd, _LEAST_HETEROZYGOSITY_APART)) & (missing <= 0.5)
    if 0 < is_outlying.mean() <= _MOST_OUTLIERS:
        notes.warn(
            f"{path}: {counted(is_outlying.sum(), 'sample')} with outlying heterozygosity, as far "
            f"as {heterozygosity[is_outlying][apart[is_outlying].argmax()]:.1%} where {usual:.1%} "
            f"is usual: {_worst(ids, apart, is_outlying)}. Contamination raises it, inbreeding "
            "lowers it, and another ancestry may do either. Check them."
        )
        notes.say(
            f"The heterozygosity is outlying in: {_worst(ids, apart, is_outlying, _MOST_LISTED)}."
        )


def _worst(ids: np.ndarray, badness: np.ndarray, is_named: np.ndarray, most: int = 5) -> str:
    return examples(ids[is_named][np.argsort(-badness[is_named], kind="stable")], most)
