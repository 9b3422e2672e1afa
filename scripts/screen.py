"""Compare the models and write the tables: see clusterlasso.stages.screen."""

from _library import run

run("screen")
