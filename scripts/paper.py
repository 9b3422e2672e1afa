"""Set our figures beside the published ones: see clusterlasso.stages.paper."""

from _library import run

run("paper")
