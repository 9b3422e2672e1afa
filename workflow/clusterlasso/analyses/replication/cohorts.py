"""A second cohort's tests of single features and of scores, with its covariates and groups."""

from typing import Protocol

import numpy as np

from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.genes import differential_tests, seen_means
from clusterlasso.analyses.differential.modules import representative_tests
from clusterlasso.analyses.replication.claims import Figures
from clusterlasso.design.normalised import AssaySource
from clusterlasso.numerics.matrix import Columns, Standardised
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Association
from clusterlasso.statistics.feature_tests.regression import associate_each
from clusterlasso.statistics.problem import Problem

Score = tuple[np.ndarray, np.ndarray]  # columns, and the weights of their standardised values


class Cohort(Protocol):
    """Its response is a quantity, survival, or two classes."""

    response: Response

    def test_features(self, columns: np.ndarray) -> Figures: ...

    def sds(self, columns: np.ndarray) -> np.ndarray: ...

    def test_scores(self, scores: list[Score]) -> tuple[Figures, np.ndarray]:
        """Of each, scaled to variance 1. Also their values, as samples × scores."""


class VariantCohort:
    def __init__(self, matrix: Standardised, response: Response, tests: Association | None) -> None:
        """`tests` are those of this response, if the cohort's screen has made them."""
        self.matrix, self.response, self.tests = matrix, response, tests

    def test_features(self, columns: np.ndarray) -> Figures:
        if self.tests:
            return Figures.of(self.tests, columns)
        return self._tested(Columns(self.matrix, columns))

    def sds(self, columns: np.ndarray) -> np.ndarray:
        scales = self.matrix.inverse_scale[columns]
        return np.divide(1, scales, out=np.zeros(len(scales)), where=scales > 0)

    def test_scores(self, scores: list[Score]) -> tuple[Figures, np.ndarray]:
        sums = [self.matrix.combine(weights[None], columns) for columns, weights in scores]
        values = _scaled(np.vstack(sums).T.astype(float), self.matrix.n)
        return self._tested(values), values

    def _tested(self, values: np.ndarray | Standardised) -> Figures:
        response = self.response
        problem = Problem.of(values, response.y, response.design.covariates, response.family)
        return Figures.of(associate_each(problem, response.design.grouping))


class GeneCohort:
    """Its columns are those of the assay, so no filter on variance hides a gene."""

    def __init__(self, source: AssaySource, response: Response) -> None:
        self.response, self.comparison = response, Comparison(source, response)
        self.freedom = max(self.comparison.layout.model.free_samples, 1)

    def test_features(self, columns: np.ndarray) -> Figures:
        return Figures.of(differential_tests(self.comparison), columns)

    def means(self) -> np.ndarray:
        """Of every gene."""
        return self.comparison.of_each_gene(lambda values: [seen_means(values)])[0]

    def sds(self, columns: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self._residuals(columns), axis=0) / np.sqrt(self.freedom)

    def test_scores(self, scores: list[Score]) -> tuple[Figures, np.ndarray]:
        genes = np.unique(np.concatenate([columns for columns, _ in scores]))
        standard = _scaled(self._residuals(genes), self.freedom)
        sums = [
            standard[:, np.searchsorted(genes, columns)] @ weights for columns, weights in scores
        ]
        values = _scaled(np.column_stack(sums), self.freedom)
        tests = representative_tests(self.comparison, values)
        return Figures.of(tests), values[self.comparison.layout.unit_of_sample]

    def _residuals(self, genes: np.ndarray) -> np.ndarray:
        model, weights = self.comparison.layout.model, self.comparison.sample_weights[:, None]
        return model.without_response.fit(self.comparison.values(genes), weights).residuals


def _scaled(columns: np.ndarray, freedom: int) -> np.ndarray:
    """To variance 1, unless they are constant. Their mean is 0."""
    lengths = np.linalg.norm(columns, axis=0)
    return columns * np.sqrt(freedom) / np.where(lengths > 0, lengths, np.inf)
