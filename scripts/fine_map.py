"""Make the findings and the loci, from the parts' posteriors if there are any."""

from clusterlasso.analyses.fine_mapping.analysis import fine_map
from clusterlasso.analyses.fine_mapping.declaration import FindingOptions
from clusterlasso.analyses.fine_mapping.sampling import Plans, Posteriors
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Kinship, Response
from clusterlasso.records.screen import Mixture
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save


@workers()
def run(job: Job) -> None:
    options = job.settings(FindingOptions)
    found = fine_map(
        Features(job.path("features")),
        load(Response, job.path("response")),
        options,
        load_any(Mixture, job.paths("mixture")),
        load(Kinship, job.path("kinship")).root,
        load_any(Plans, job.paths("stretches")),
        [load(Posteriors, path) for path in job.paths("posteriors")],
    )
    save(found, job.path("findings"), options)
    job.tell(found)
