"""Compare the models of all analyses, and judge the signal."""

from clusterlasso.analyses.joined.screen import join_screen
from clusterlasso.analyses.options import SummaryOptions
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.records.performance import Measured
from clusterlasso.records.screen import Model
from clusterlasso.storage.records import save
from clusterlasso.storage.tables import write_records


def run(job: Job) -> None:
    options = job.settings(SummaryOptions)
    screen = join_screen(Screened(job), options)
    write_records(job.path("models"), screen.models, Model)
    write_records(job.path("performance"), screen.performance, Measured)
    save(screen, job.path("screen"), options)
