"""Report the recall of each method in a simulation: see clusterlasso.stages.recall."""

from _library import run

run("recall")
