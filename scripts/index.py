"""Link all reports: see clusterlasso.stages.index."""

from _library import run

run("index")
