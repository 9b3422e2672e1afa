"""Test whether any feature is associated with the response."""

from clusterlasso.analyses.options import Seeded
from clusterlasso.analyses.verdict.permutations import permute
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Kinship, Response
from clusterlasso.statistics.kinship import root_for
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    response, is_dependent = response.without_outlying(), response.design.dependent
    options, problem, root = job.settings(Seeded), Problem.of_response(features, response), None
    if features.genotypes and is_dependent:
        root = root_for(problem.matrix, response.samples, load(Kinship, job.path("kinship")).root)
    save(permute(problem, response.design, root, options.seed), job.path("permutations"), options)
