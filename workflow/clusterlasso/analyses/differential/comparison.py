"""A study made ready for its tests: its normalised values, and their weights."""

import numpy as np

from clusterlasso.analyses.differential.weights import (
    count_weights,
    mean_variance_trend,
    sample_variances,
    sample_weights,
)
from clusterlasso.design.layout import Layout
from clusterlasso.design.normalised import AssaySource, Normalised, Pilot, fewer
from clusterlasso.notes import Notes
from clusterlasso.records.dataset import Response


class Comparison(Normalised):
    """
    Attributes:
        sample_values: those of the pilot's genes in each sample, before any pooling.
        sample_variances: each unit's, as a multiple of the median one's.
    """

    def __init__(
        self, source: AssaySource, response: Response, layout: Layout | None = None
    ) -> None:
        pilot = Pilot.of(source, response)
        super().__init__(
            source, response, pilot, Notes(), layout
        )  # the response has these warnings
        self.sample_values = pilot.logs
        self._set_sample_weights(np.ones(len(self.pilot)))
        few = fewer(self.pilot)
        precisions = self.weights(few) if self.has_counts else None
        self.sample_variances = sample_variances(self.layout.model, few, precisions)
        self.classes = self.layout.classes(response)
        weights = sample_weights(self.sample_variances, self.classes)
        if np.ptp(weights) and response.family != "cox":
            self._set_sample_weights(weights)

    def _set_sample_weights(self, weights: np.ndarray) -> None:
        self.sample_weights = weights
        if self.has_counts:
            logs = self.layout.averaged(np.log(self.library_sizes)[:, None])
            self._unit_sizes = np.exp(logs[:, 0])
            self._trend = mean_variance_trend(
                self.layout.model, self.pilot, self._unit_sizes, weights
            )

    def weights(self, values: np.ndarray) -> np.ndarray:
        """Of these genes' values, or one for each unit."""
        if not self.has_counts:
            return self.sample_weights[:, None]
        model, quality = self.layout.model, self.sample_weights
        return quality[:, None] * count_weights(
            model, values, self._unit_sizes, quality, self._trend
        )
