"""Write the contrasts' tables, and a ranked list for each."""

from clusterlasso.analyses.contrasts.tables import genes_table, modules_table, ranked_files
from clusterlasso.analyses.differential.results import GeneResults
from clusterlasso.analyses.differential.tables import by_symbol
from clusterlasso.analyses.screened import Screened
from clusterlasso.pipeline.job import Job
from clusterlasso.records.differential import Contrasts
from clusterlasso.storage.tables import write_rows, write_table


def run(job: Job) -> None:
    screened = Screened(job)
    results, contrasts = GeneResults.of(screened), screened.get(Contrasts).contrasts
    write_table(job.path("tested"), genes_table(results, contrasts))
    write_table(job.path("clustered"), modules_table(results, contrasts))
    for name, contrast in zip(ranked_files(contrasts), contrasts, strict=True):
        write_rows(job.path("ranked") / name, by_symbol(results, contrast.genes.first_t))
