"""Find the kinship between a dataset's samples, for all of its responses."""

from msgspec import Struct

from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Kinship
from clusterlasso.statistics.kinship import kinship_root
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    root = kinship_root(standardised(Features(job.path("features"))))
    save(Kinship(root=root), job.path("kinship"), Struct())
