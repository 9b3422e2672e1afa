"""Read, join and filter a dataset."""

from clusterlasso.notes import Notes
from clusterlasso.pipeline.columns import PrepareOptions, leave_baseline
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.dataset import prepare_dataset
from clusterlasso.storage.features import writing_features


def run(job: Job) -> None:
    options, notes = job.settings(PrepareOptions), Notes()
    reading = options.preparation.reading
    reading.features, reading.samples = job.files["matrix"][0], job.files["samples"]
    try:
        with writing_features(job.path("features")) as writer:
            variables, catalogue, roster = prepare_dataset(
                options.preparation, writer.append, notes
            )
            writer.finish(
                variables.samples, variables.table(), catalogue, roster, options.preparation
            )
    finally:
        job.tell(notes)
    leave_baseline(options, roster, reading)
