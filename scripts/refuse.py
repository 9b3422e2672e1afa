"""Say why a file cannot be opened: see clusterlasso.stages.refuse."""

from _library import run

run("refuse")
