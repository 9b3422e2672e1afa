"""Draw the figures and write the page of one screen: see clusterlasso.stages.report."""

from _library import run

run("report")
