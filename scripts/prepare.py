"""Read, join and filter a dataset: see clusterlasso.stages.prepare."""

from _library import run

run("prepare")
