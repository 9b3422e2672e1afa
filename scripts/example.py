"""Simulate the built-in example: see clusterlasso.stages.example."""

from _library import run

run("example")
