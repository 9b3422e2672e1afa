"""Test each gene and module in the contrasts that a response states."""

from msgspec import Struct

from clusterlasso.analyses.contrasts.analysis import contrast_tests
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.records.differential import Modules
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.records import load, save


def run(job: Job) -> None:
    response, modules = load(Response, job.path("response")), load(Modules, job.path("modules"))
    found = contrast_tests(StoredAssay(job.path("assay")), response, modules)
    save(found, job.path("contrasts"), Struct())
