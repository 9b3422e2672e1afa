"""Fit one model in some of a large cohort's folds."""

from contextlib import suppress

from clusterlasso.analyses.options import Part
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Response
from clusterlasso.solver.fitting import Folds, fit_folds, plainest
from clusterlasso.solver.options import ModelOptions
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options, part = job.settings(tuple[ModelOptions, Part])
    clustering, folds = load_any(Clustering, job.paths("clusters")), response.design.folds
    labels, share = clustering.labels if clustering else None, None
    problem = Problem.of_response(features, response)
    if part.index in folds:
        with suppress(IllPosedError):  # `fit` meets it again, and says so
            share = fit_folds(problem, plainest(options, labels), labels, folds, part.share)
    save(Folds(moments=problem.moments, share=share), job.path("part"), options)
