"""The settings of a replication. Light enough for the Snakefile to import."""

from msgspec import Struct


class ReplicationOptions(Struct):
    discovery: str  # the names of the datasets
    cohort: str
    folder: str  # of the cohort's screen, within the results
    first_folder: str = ""  # the same of the discovery's
