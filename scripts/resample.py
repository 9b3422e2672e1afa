"""Run stability selection, on half-samples."""

import numpy as np

from clusterlasso.analyses.cluster_lasso.declaration import StabilityOptions
from clusterlasso.analyses.cluster_lasso.stability.resampling import resample
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.records.screen import Permutations
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options, labels = job.settings(StabilityOptions), load(Clustering, job.path("labels")).labels
    rng = np.random.default_rng()  # one stream from the seed serves the permutations, and then this
    rng.bit_generator.state = load(Permutations, job.path("permutations")).generator
    stable = resample(features, response, labels, options.false_clusters, rng)
    save(stable, job.path("stability"), options)
    job.tell(stable)
