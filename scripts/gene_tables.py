"""Write the tables of an expression study's genes and modules."""

from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.tables import (
    differential_table,
    module_sets,
    modules_table,
    ranked_list,
)
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.tables import write_rows, write_table


def run(job: Job) -> None:
    screened = Screened(job)
    results, response = GeneResults.of(screened), screened.response
    write_table(job.path("tested"), differential_table(results, response))
    write_table(job.path("clustered"), modules_table(results, response))
    write_rows(job.path("sets"), module_sets(results, response))
    write_rows(job.path("ranked"), ranked_list(results))
