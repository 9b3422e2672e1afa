"""Link and compare all reports, on one page and in one table."""

from clusterlasso.pipeline.job import Job
from clusterlasso.report.answer import Page
from clusterlasso.report.index import write_index


def run(job: Job) -> None:
    write_index(job.path("page"), job.settings(list[Page]))
