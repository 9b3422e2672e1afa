"""Read one of a large dataset's files of genotypes."""

from clusterlasso.notes import Notes
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.options import Reading
from clusterlasso.preparation.samples.join import read_one_of_several
from clusterlasso.storage.decoded import save_decoded


def run(job: Job) -> None:
    reading, notes = job.settings(Reading), Notes()
    reading.features, reading.samples = job.files["matrix"][0], job.files["samples"]
    save_decoded(read_one_of_several(reading, notes), notes, job.path("decoded"), reading)
