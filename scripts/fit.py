"""Fit and cross-validate one model: see clusterlasso.stages.fit."""

from _library import run

run("fit")
