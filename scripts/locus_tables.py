"""Write the loci, and the regions of the findings."""

from clusterlasso.analyses.fine_mapping.tables import finding_regions, loci_table
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.records.screen import Findings
from clusterlasso.storage.tables import write_bed, write_table


def run(job: Job) -> None:
    screened = Screened(job)
    write_table(job.path("table"), loci_table(screened))
    write_bed(job.path("regions"), finding_regions(screened.get(Findings)))
