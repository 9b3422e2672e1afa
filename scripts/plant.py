"""Plant effects in a dataset and rank its features by each method: see clusterlasso.stages.plant."""

from _library import run

raise SystemExit(run("plant"))
