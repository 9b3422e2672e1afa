"""Code one response, its covariates and its folds."""

from clusterlasso.feature_store import Features
from clusterlasso.job import Job
from clusterlasso.preparation.leaks import refuse_copies, refuse_namesake
from clusterlasso.preparation.response import build_response, response_column
from clusterlasso.preparation.variables import Variables
from clusterlasso.store import Components


def run(job: Job) -> None:
    features = Features(job.path("features"))
    variables = Variables(features.samples, features.obs, features.details["sources"])
    components = next(map(Components.load, job.paths("components")), None)
    response = build_response(variables, job.settings, components.scores if components else None)
    response.facts += components.facts if components else []
    column = response_column(job.settings["response"])
    refuse_namesake(column, features.details["also_features"], features.details["file"])
    refuse_copies(features, response)
    response.save(job.path("response"), job.settings)
    job.tell(response.facts, response.warnings)
