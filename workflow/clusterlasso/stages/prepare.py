"""Read, join and filter a dataset."""

from clusterlasso.job import Job
from clusterlasso.notes import Notes
from clusterlasso.preparation.dataset import prepare_dataset


def run(job: Job) -> None:
    notes = Notes()
    try:
        prepare_dataset(job.settings, job.path("features"), notes)
    finally:
        job.tell(notes.facts, notes.warnings)
