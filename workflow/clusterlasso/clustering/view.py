"""A dataset's features as its clusterings see them: in its cohort, without the covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.clustering.windows import Windows
from clusterlasso.limits import LINKED_FEATURES, require_memory
from clusterlasso.numerics.matrix import Standardised, stays_packed
from clusterlasso.numerics.packed_matrix import Packed
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Cohort, Sites
from clusterlasso.statistics.adjusted import Adjusted, Residualised

_SUBSAMPLE_SIZE = 1024  # at most so many place a border
# A packed window is held as its correlation matrix if it has over so many samples for each
# feature, or if it only places a border and has under so many features.
_SAMPLES_PER_FEATURE = 3
_SUBSAMPLE_FEATURES = 2000
_AT_ONCE = 2000  # features that are compared with all leaders


@dataclass(frozen=True)
class View:
    """`source` is a `ColumnSource`, and `sites` are its features' places, if any has one."""

    source: Any
    cohort: Cohort
    sites: Sites | None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cohort.samples), self.source.shape[1]

    @property
    def freedom(self) -> int:
        covariates = self.cohort.covariates
        rank = np.linalg.matrix_rank(covariates - covariates.mean(axis=0)) if covariates.size else 0
        return int(len(covariates) - 1 - rank)

    def at_once(self, window: int | None) -> tuple[int, int]:
        """The largest shape that is clustered. A window can double, as its borders move."""
        n, p = self.shape
        return n, min(2 * window, p) if window else p

    def require(self, size: int, work: str, features: int) -> None:
        work = f"{work}, of {features:,} features and {self.shape[0]:,} samples at once,"
        window = ", give the clustering a smaller 'window'" * bool(self.sites)
        require_memory(size, work, f"Lower 'filter.top_variance'{window}")

    def read(self, features: np.ndarray, subsample: bool = False) -> Standardised:
        """If `subsample`, so many of a large cohort's samples as place a border."""
        n, is_packed = len(self.cohort.samples), stays_packed(self.source)
        chosen = slice(None, None, -(-n // _SUBSAMPLE_SIZE) if subsample and is_packed else 1)
        samples, covariates = self.cohort.samples[chosen], self.cohort.covariates[chosen]
        if is_packed:
            window: Standardised = Packed(self.source, samples, features)
        else:
            window = standardised(self.source.columns(features)[samples])
        if covariates.size:
            adjusted = Adjusted.of_features(window, covariates)
            return Residualised(adjusted).window(np.arange(window.p))
        is_narrow = n > _SAMPLES_PER_FEATURE * window.p or (
            subsample and window.p < _SUBSAMPLE_FEATURES
        )
        return window.window(np.arange(window.p)) if is_packed and is_narrow else window

    def read_for_borders(self, features: np.ndarray) -> Standardised:
        return self.read(features, subsample=True)

    def windows(self, width: int) -> Windows:
        """Along the chromosomes. Features without places are put in an order of likeness."""
        p = self.shape[1]
        if self.sites:
            return Windows.along(*self.sites, width)
        return Windows.along(np.zeros(p, int), self._places() if p > width else np.zeros(p), width)

    def _places(self) -> np.ndarray:
        """From 1: in a tree of some leaders, that of the leader with which each correlates most.

        The leaders are chosen by their names, so that the file's order does not matter.
        """
        p = self.shape[1]
        by_name = np.argsort(self.source.names, kind="stable")
        leaders = by_name[:: -(-p // LINKED_FEATURES)]
        order = average_linkage(self.read_for_borders(leaders)).order
        if len(leaders) == p:
            return np.argsort(leaders[order]) + 1
        rows, places = self._rows(leaders[order]), np.empty(p)
        for start in range(0, p, _AT_ONCE):
            features = np.arange(start, min(start + _AT_ONCE, p))
            strengths = np.abs(self._rows(features) @ rows.T) / rows.shape[1]
            places[features] = strengths.argmax(axis=1) + 2 - strengths.max(axis=1).clip(max=1)
        return places

    def _rows(self, features: np.ndarray) -> np.ndarray:
        """Their values in at most so many samples as place a border."""
        chosen = slice(None, None, -(-len(self.cohort.samples) // _SUBSAMPLE_SIZE))
        batches = np.array_split(features, -(-len(features) // _AT_ONCE))
        values = np.hstack([self.source.columns(b)[self.cohort.samples[chosen]] for b in batches])
        adjusted = Adjusted.of_features(standardised(values), self.cohort.covariates[chosen])
        return adjusted.take(np.arange(len(features)), np.float32)
