"""Run the paper's four illustrations: see clusterlasso.stages.illustrate."""

from _library import run

run("illustrate")
