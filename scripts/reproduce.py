"""Run one scenario of the paper at one level of noise: see clusterlasso.stages.reproduce."""

from _library import run

run("reproduce")
