"""Write a signature's panel and stand-ins."""

from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.signature.tables import signature_table
from clusterlasso.pipeline.job import Job
from clusterlasso.records.screen import Signature
from clusterlasso.storage.tables import write_table


def run(job: Job) -> None:
    screened = Screened(job)
    write_table(job.path("table"), signature_table(screened, screened.get(Signature)))
