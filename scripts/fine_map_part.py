"""Sample the posteriors of some of a large cohort's stretches."""

from clusterlasso.analyses.fine_mapping.sampling import Plans, sample_part
from clusterlasso.analyses.options import Part
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Mixture
from clusterlasso.statistics.background import contrasts_of
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    mixture, plans = load(Mixture, job.path("mixture")), load(Plans, job.path("stretches"))
    problem, part = Problem.of_response(features, response, plans.moments), job.settings(Part)
    contrasts = contrasts_of(problem, response.design.grouping, products=plans.products)
    save(sample_part(plans.of(contrasts, lambda: mixture), part), job.path("part"), part)
