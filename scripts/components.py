"""Find a dataset's principal components."""

from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.components import principal_components
from clusterlasso.preparation.options import ComponentOptions
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import save


@workers()
def run(job: Job) -> None:
    features, options = Features(job.path("features")), job.settings(ComponentOptions)
    n = features.shape[0]
    found = principal_components(features.columns, features.catalogue, n, options.count)
    save(found, job.path("components"), options)
    job.tell(found)
