"""Find principal components, as covariates: see clusterlasso.stages.components."""

from _library import run

run("components")
