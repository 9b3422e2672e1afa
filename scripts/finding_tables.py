"""Write the findings as a table and as gene sets."""

from clusterlasso.analyses.fine_mapping.tables import finding_sets, findings_table
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.tables import write_rows, write_table


def run(job: Job) -> None:
    screened = Screened(job)
    write_table(job.path("table"), findings_table(screened))
    write_rows(job.path("sets"), finding_sets(screened))
