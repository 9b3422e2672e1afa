"""Rank the features and measure the stability of their clusters: see clusterlasso.stages.rank."""

from _library import run

run("rank")
