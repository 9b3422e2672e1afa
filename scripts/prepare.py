"""Read, join and filter a dataset."""

from functools import partial

from clusterlasso.notes import Notes
from clusterlasso.pipeline.columns import PrepareOptions, leave_baseline
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.dataset import prepare_dataset
from clusterlasso.storage.assay import save_assay
from clusterlasso.storage.decoded import decoded_blocks
from clusterlasso.storage.features import writing_features


def run(job: Job) -> None:
    options, notes = job.settings(PrepareOptions), Notes()
    reading = options.preparation.reading
    first, *others = job.files["matrix"]
    reading.features, reading.samples = [first, *others] if others else first, job.files["samples"]
    reading.map = next(map(str, job.paths("map")), None)
    try:
        with writing_features(job.path("features")) as writer:
            write_assay = partial(
                save_assay, path=job.path("assay"), parameters=options.preparation
            )
            decoded = [partial(decoded_blocks, path, notes) for path in job.paths("decoded")]
            variables, catalogue, roster = prepare_dataset(
                options.preparation, writer.append, notes, write_assay, decoded
            )
            writer.finish(
                variables.samples, variables.table(), catalogue, roster, options.preparation
            )
    finally:
        job.tell(notes)
    leave_baseline(job.memory, options, roster, reading)
