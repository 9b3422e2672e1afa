"""Plant effects in a dataset, and rank its features by each method."""

from clusterlasso.analyses.simulation.options import Planting
from clusterlasso.analyses.simulation.recall import simulate_recall
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Clustering
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    matrix, options = standardised(Features(job.path("features"))), job.settings(Planting)
    clusterings = [load(Clustering, path) for path in job.paths("clusters")]
    simulation = simulate_recall(matrix, clusterings, options)
    save(simulation, job.path("simulation"), options)
    job.tell(simulation)
