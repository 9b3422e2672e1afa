"""What a matrix's values are like, and whether that fits the config."""

import numpy as np

from clusterlasso.notes import MATRIX, Notes
from clusterlasso.preparation.outliers import far_values

_SAMPLED_CELLS = 200_000
_LARGEST_LOGARITHM = 30  # a matrix with a larger value is taken not to be logged
_LEAST_INTENSITY = 20  # the floor that Affymetrix data was usually given
# Whether the SD grows with the mean is judged on log scales: from enough features, over a range
# (an SD of the logarithms) that is wide enough to show a trend, by the correlation of the two.
_TREND_FEATURES, _TREND_RANGE, _TREND_CORRELATION = 10, 0.5, 0.7
_LEAST_INTEGER_SHARE = 0.25  # of the values other than 0, in a matrix of counts
_LARGEST_COUNT = 1e9
_NEAR_WHOLE, _LEAST_WHOLE_SHARE = 0.15, 0.6  # of dosages. Of evenly spread values, 30% are


class ValueSummary:
    """Takes the untransformed matrix a block of features at a time, with NaN for missing."""

    def __init__(self, cells: int) -> None:
        self.step = cells // _SAMPLED_CELLS | 1
        self.cells = self.seen = self.zeros = self.integers = 0
        self.sampled: list[np.ndarray] = []
        self.means: list[np.ndarray] = []
        self.sds: list[np.ndarray] = []
        self.low, self.high = np.inf, -np.inf

    def add(self, block: np.ndarray) -> None:
        known = ~np.isnan(block)
        values, counts = block[known], np.maximum(known.sum(axis=0), 1)
        self.cells, self.seen = self.cells + block.size, self.seen + values.size
        self.zeros += values.size - int(np.count_nonzero(values))
        self.integers += int(np.count_nonzero(values == values.round()))
        self.low, self.high = values.min(initial=self.low), values.max(initial=self.high)
        self.sampled.append(values[:: self.step].copy())
        self.means.append(np.nansum(block, axis=0) / counts)
        self.sds.append(np.sqrt(np.nansum((block - self.means[-1]) ** 2, axis=0) / counts))

    @property
    def codes(self) -> list[float]:
        """Values that may stand for missing."""
        values = np.concatenate([*self.sampled, [self.low, self.high]])
        others = values[~np.isin(values, (0, 1, 2))]
        if 0 < len(others) < len(values) / 4 and np.ptp(others) == 0 and len(set(values)) == 4:
            return [] if 0 < others[0] <= 3 else [float(others[0])]  # beside allele counts
        return far_values(values)

    @property
    def looks_unlogged(self) -> bool:
        """Counts, or other values whose spread grows with their mean."""
        if self.low < 0 or self.high <= _LARGEST_LOGARITHM or self.high in self.codes:
            return False
        if self.are_counts:
            return True
        means, sds = np.concatenate(self.means), np.concatenate(self.sds)
        logs = np.log([means[sds > 0], sds[sds > 0]])
        if logs.shape[1] < _TREND_FEATURES or logs.std(axis=1).min() < _TREND_RANGE:
            return False
        return bool(np.corrcoef(logs)[0, 1] > _TREND_CORRELATION)

    @property
    def are_counts(self) -> bool:
        """Salmon and RSEM leave many fractions, but whole numbers are still no rarity."""
        integers, nonzero = self.integers - self.zeros, self.seen - self.zeros
        return integers > _LEAST_INTEGER_SHARE * nonzero and self.high < _LARGEST_COUNT

    @property
    def looks_sequenced(self) -> bool:
        """Counts, as opposed to rounded intensities, which have a floor far above 0 or gaps."""
        return self.are_counts and self.seen == self.cells and self.low < _LEAST_INTENSITY

    @property
    def looks_like_genotypes(self) -> bool:
        """Whole numbers or dosages that fill the range from 0 to 2, or from −1 to 1."""
        values = np.concatenate([*self.sampled, []])
        values = values[~np.isin(values, self.codes)]
        if not values.size or not (values.min() >= -1 and values.max() <= 2 and np.ptp(values)):
            return False
        is_near_whole = np.abs(values - values.round()) <= _NEAR_WHOLE
        return bool(np.ptp(values) >= 1 and is_near_whole.mean() >= _LEAST_WHOLE_SHARE)

    def warn_of_codes(self, path: object, notes: Notes) -> None:
        if codes := ", ".join(f"{code:g}" for code in self.codes):
            notes.warn(
                f"{path}: its value {codes} lies far outside the others. If that stands for "
                f"missing, set 'missing: {{features: [{codes}]}}'."
            )

    def report(self, path: object, transform: str, intensities: bool, notes: Notes) -> None:
        zeros, missing = self.zeros / max(self.seen, 1), 1 - self.seen / max(self.cells, 1)
        notes.record(
            MATRIX, "Values, as read", describe_values(self.low, self.high, zeros, missing)
        )
        self.warn_of_codes(path, notes)
        if transform == "none" and self.looks_unlogged:
            counts = self.are_counts and not intensities
            notes.warn(
                f"{path} looks like raw counts or intensities, up to {self.high:,.0f}. Their "
                "variance grows with abundance, so the variance filter picks merely abundant "
                "features. "
                + (
                    "For counts, set 'transform: counts'; for other values, 'transform: log2'."
                    if counts
                    else "Set 'transform: log2' or, for estimated counts, 'transform: counts'."
                )
            )
        elif transform != "none" and self.high <= (2 if self.are_counts else _LARGEST_LOGARITHM):
            notes.warn(
                f"{path} has values from {self.low:.3g} to {self.high:.3g}, so these are not "
                "counts or intensities; they may be logarithms already. Remove 'transform'."
            )


def describe_values(low: float, high: float, zeros: float, missing: float) -> str:
    return f"{low:.6g} to {high:.6g}; {zeros:.1%} are 0, and {missing:.1%} missing"
