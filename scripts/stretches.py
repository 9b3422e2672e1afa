"""Find the stretches of a large cohort's genome that may hold an effect."""

from msgspec import Struct

from clusterlasso.analyses.fine_mapping.sampling import plan_stretches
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
    problem, mixture = Problem.of_response(features, response), load(Mixture, job.path("mixture"))
    contrasts = contrasts_of(problem, response.design.grouping)
    plans = plan_stretches(problem, contrasts, features.sites, lambda: mixture)
    save(plans, job.path("stretches"), Struct())
