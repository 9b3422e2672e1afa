"""Write the table of each feature's own test."""

from clusterlasso.analyses.association.tables import association_table
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.tables import write_table


def run(job: Job) -> None:
    write_table(job.path("table"), association_table(Screened(job)))
