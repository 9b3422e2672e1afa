"""Choose a panel of features, and cross-validate that choice."""

from clusterlasso.analyses.signature.analysis import fit_signature, shown_sizes
from clusterlasso.analyses.signature.declaration import SIGNATURE, SignatureOptions
from clusterlasso.design.folds import NO_FOLDS
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Signature
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options, design, name = job.settings(SignatureOptions), response.design, SIGNATURE.name
    signature = Signature(model=name, method=name, clustering=None, failure=NO_FOLDS)
    if design.folds.size:
        problem, size = Problem.of_response(features, response), options.size
        signature = fit_signature(
            problem, design.folds, design.grouping, size, shown_sizes(size), features.sites
        )
    signature.coding = response.coding(features.details.checksum)
    save(signature, job.path("signature"), options)
