"""Make the findings, test each feature, and rank them all; or gather those from their parts."""

import numpy as np

from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Kinship, Response
from clusterlasso.records.differential import Assay, Differential
from clusterlasso.records.screen import Mixture, Ranking
from clusterlasso.screening.analysis import analyse_response
from clusterlasso.screening.options import RankOptions
from clusterlasso.screening.parts import (
    Groundwork,
    Posteriors,
    Tests,
    gather,
)
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options, kinship = job.settings(RankOptions), load(Kinship, job.path("kinship")).root
    mixture = next((load(Mixture, path) for path in job.paths("mixture")), None)
    if mixture and job.paths("groundwork"):
        parts = (
            [load(Tests, path) for path in job.paths("tests")],
            [load(Posteriors, path) for path in job.paths("posteriors")],
            load(Ranking, job.path("resampled")),
        )
        groundwork = load(Groundwork, job.path("groundwork"))
        records = gather(features, response, options, mixture, kinship, groundwork, parts)
    else:
        labels = next((load(Clustering, path).labels for path in job.paths("labels")), None)
        gene_tests = _gene_tests(job)
        records = analyse_response(
            features, response, options, gene_tests, mixture, kinship, labels
        )
    for record in records:
        save(record, job.path(record.KIND), options)
        job.tell(record)


def _gene_tests(job: Job) -> tuple[np.ndarray, np.ndarray] | None:
    if not job.paths("differential"):
        return None
    genes, assay = load(Differential, job.path("differential")), load(Assay, job.path("assay"))
    return genes.p_value[assay.screened], genes.q_value[assay.screened]
