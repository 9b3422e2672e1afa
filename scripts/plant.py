"""Plant effects in a dataset and look for them: see clusterlasso.stages.plant."""

from _library import run

run("plant")
