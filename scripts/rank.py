"""Rank all features, by what the chain and fine-mapping say of them."""

from msgspec import Struct

from clusterlasso.analyses.cluster_lasso.tables import cluster_sets
from clusterlasso.analyses.joined.ranking import join_ranking, ranking_table
from clusterlasso.analyses.screened import Screened
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.records import save
from clusterlasso.storage.tables import write_rows, write_table


@workers()
def run(job: Job) -> None:
    screened = Screened(job)
    ranking = join_ranking(screened)
    save(ranking, job.path("ranked"), Struct())
    write_table(job.path("table"), ranking_table(screened, ranking))
    write_rows(job.path("sets"), cluster_sets(screened, ranking))
