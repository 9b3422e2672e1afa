"""Code one response, its covariates and its folds: see clusterlasso.stages.response."""

from _library import run

run("response")
