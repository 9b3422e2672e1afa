"""A stored response and its features, as the problem that the models solve."""

from clusterlasso.feature_store import Features
from clusterlasso.matrix import Standardised
from clusterlasso.models.problem import Problem
from clusterlasso.store import Response


def problem_of(features: Features, response: Response) -> Problem:
    family = "binomial" if response.classes else "gaussian"
    return Problem.of(
        Standardised(features, response.samples), response.y, response.covariates, family
    )
