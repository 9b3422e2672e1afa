"""Join a screen's sections into its page."""

from clusterlasso.pipeline.job import Job
from clusterlasso.report.frame import write_report


def run(job: Job) -> None:
    write_report(
        job.path("page"),
        job.depth("page"),
        job.path("answer"),
        job.path("sections"),
        job.paths("replications"),
    )
