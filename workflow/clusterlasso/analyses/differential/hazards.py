"""Survival has no classes to compare, so each gene or module is a term of Cox's regression."""

import numpy as np

from clusterlasso.records.dataset import Response
from clusterlasso.statistics.feature_tests.regression import associate_each
from clusterlasso.statistics.problem import Problem


def hazard_tests(response: Response, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """For samples × genes: log hazard ratios, their standard errors, and the p-values of the
    likelihood-ratio test. A missing value counts as its gene's mean."""
    seen = ~np.isnan(values)
    means = np.nansum(values, axis=0) / np.maximum(seen.sum(axis=0), 1)
    problem = Problem.of(
        np.where(seen, values, means), response.y, response.design.covariates, "cox"
    )
    found = associate_each(
        problem, response.design.replicates if response.design.replicates.size else None
    )
    return found.effect, found.se, found.p_value
