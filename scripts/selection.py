"""Compare the penalised models, write the clusters that they select, and make the list to keep."""

import numpy as np

from clusterlasso.analyses.cluster_lasso.filtered_out import filter_warning
from clusterlasso.analyses.cluster_lasso.selection import list_to_keep, partitions_to_offer, select
from clusterlasso.analyses.cluster_lasso.tables import selected_table
from clusterlasso.analyses.options import SummaryOptions
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering, Tree
from clusterlasso.records.screen import Model, Permutations, Selection, Verdict
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.records import load, save
from clusterlasso.storage.tables import write_table


@workers()
def run(job: Job) -> None:
    screened, options = Screened(job), job.settings(SummaryOptions)
    features, response, fits = screened.features, screened.response, [*screened.fits.values()]
    clusterings = {one.name: one for one in (load(Clustering, p) for p in job.paths("clusters"))}
    verdict = judge_models(fits, screened.get(Permutations), response.design, features.genotypes)
    if response.design.folds.size:
        selection = _select(job, screened, clusterings, verdict, options.choice)
    else:
        models, p = [Model.of(fit, options.choice) for fit in fits], features.shape[1]
        selection = Selection(
            verdict=verdict, models=models, recommended="", selected=[], remarks=[]
        )
        selection.scores, selection.to_keep = np.full(p, np.nan), np.zeros(p, bool)
    save(selection, job.path("selection"), options)
    has_groups = any(clustering.names.size for clustering in clusterings.values())
    write_table(job.path("table"), selected_table(screened, selection, has_groups))
    job.tell(selection)


def _select(
    job: Job, screened: Screened, clusterings: dict[str, Clustering], verdict: Verdict, choice: str
) -> Selection:
    features, response, fits = screened.features, screened.response, [*screened.fits.values()]
    problem = Problem.of_response(features, response)
    selection = select(problem.matrix, response.design, clusterings, fits, verdict, choice)
    if response.design.outlying.size:
        problem = Problem.of_response(features, response.without_outlying())
    tree = load(Tree, job.path("tree"))
    partitions = partitions_to_offer(tree, features.genotypes, clusterings.values())
    selection.scores, selection.to_keep = list_to_keep(problem, partitions, fits, verdict, choice)
    for path in job.paths("assay"):
        warning = filter_warning(StoredAssay(path), response, features.parameters.filter)
        selection.warnings += filter(None, [warning])
    return selection
