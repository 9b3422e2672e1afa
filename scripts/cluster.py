"""Cluster the features, or gather the parts: see clusterlasso.stages.cluster."""

from _library import run

run("cluster")
