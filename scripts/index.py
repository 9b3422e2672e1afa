"""Link all reports: see clusterlasso.stages.index."""

from _library import run

raise SystemExit(run("index"))
