"""Write the table of the independent significant peaks."""

from clusterlasso.analyses.association.tables import peaks_table
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.tables import write_table


def run(job: Job) -> None:
    write_table(job.path("table"), peaks_table(Screened(job)))
