"""Find a dataset's principal components."""

from clusterlasso.feature_store import Features
from clusterlasso.job import Job
from clusterlasso.preparation.components import principal_components
from clusterlasso.threads import workers


def run(job: Job) -> None:
    with workers():
        found = principal_components(Features(job.path("features")), job.settings["count"])
    found.save(job.path("components"), job.settings)
    job.tell(found.facts, found.warnings)
