"""Fail with the reason why a dataset's files cannot be opened."""

from clusterlasso.errors import InputError
from clusterlasso.pipeline.job import Job


def run(job: Job) -> None:
    raise InputError(job.settings(str))
