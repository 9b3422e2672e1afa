"""Find replicates and close relatives among a dataset's samples."""

from msgspec import Struct

from clusterlasso.design.relatives import Sketch, find_relatives
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    features = Features(job.path("features"))
    sketch = Sketch.of([features.stored(Sketch.features(features.shape[1]))], features.genotypes)
    save(find_relatives(sketch), job.path("relatives"), Struct())
