"""Compare the penalised models, and write the clusters that they select."""

from clusterlasso.analyses.cluster_lasso.selection import select
from clusterlasso.analyses.cluster_lasso.tables import selected_table
from clusterlasso.analyses.options import SummaryOptions
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering
from clusterlasso.records.screen import Permutations
from clusterlasso.storage.records import load, save
from clusterlasso.storage.tables import write_table


@workers()
def run(job: Job) -> None:
    screened, options = Screened(job.paths), job.settings(SummaryOptions)
    features, design, fits = screened.features, screened.response.design, [*screened.fits.values()]
    clusterings = (load(Clustering, path) for path in job.paths("clusters"))
    selection = select(
        standardised(features, screened.response.samples),
        design,
        {clustering.name: clustering for clustering in clusterings},
        fits,
        judge_models(fits, screened.get(Permutations), design, features.genotypes),
        options.choice,
    )
    save(selection, job.path("selection"), options)
    write_table(job.path("table"), selected_table(screened, selection))
