"""Plant effects in a dataset, and rank its features by each method."""

import numpy as np

from clusterlasso.errors import IllPosedError
from clusterlasso.feature_store import Features
from clusterlasso.job import Job
from clusterlasso.matrix import Standardised
from clusterlasso.models.designs import CLUSTERED_METHODS
from clusterlasso.models.problem import Problem
from clusterlasso.progress import progress
from clusterlasso.screening.ranking import rank_features
from clusterlasso.simulation.metrics import LIST_SIZES, recall_of_scores
from clusterlasso.simulation.planting import Scorer, generator, marginal_scorer, path_scorer, plant
from clusterlasso.store import Clustering, Simulation
from clusterlasso.threads import spread, workers


@workers()
def run(job: Job) -> None:
    settings, matrix = job.settings, Standardised(Features(job.path("features")))
    scorers = _scorers(
        matrix, settings["methods"], list(map(Clustering.load, job.paths("clusters")))
    )
    recall, warnings = np.full((settings["runs"], len(scorers), len(LIST_SIZES)), np.nan), set()

    def one_run(run: int) -> None:
        rng = generator(settings["seed"], settings["scenario"], run)
        planted = plant(matrix, settings["scenario"], rng, settings["noise"])
        for m, (name, score) in enumerate(scorers.items()):
            try:
                recall[run, m] = recall_of_scores(score(planted.y), planted.active)
            except IllPosedError as error:
                warnings.add(f"{name} was left out. {error}")
        advance(1)

    with progress("runs", settings["runs"]) as advance:
        spread(one_run, range(settings["runs"]), worthwhile=not matrix.large)
    setting = {"scenario": settings["scenario"], "samples": matrix.n, "features": matrix.p}
    result = Simulation(
        setting=setting, methods=list(scorers), recall=recall, warnings=sorted(warnings)
    )
    result.save(job.path("simulation"), settings)
    job.tell([], result.warnings)


def _scorers(
    matrix: Standardised, methods: list[str], clusterings: list[Clustering]
) -> dict[str, Scorer]:
    scorers: dict[str, Scorer] = {}
    for method in methods:
        if method in CLUSTERED_METHODS:
            for clustering in clusterings:
                scorers[f"{method}_{clustering.name}"] = path_scorer(
                    matrix, method, clustering.labels
                )
        elif method == "ranking":
            scorers[method] = lambda y: rank_features(Problem.of(matrix, y, family="gaussian"))
        else:
            scorers[method] = (
                marginal_scorer(matrix) if method == "marginal" else path_scorer(matrix, method)
            )
    return scorers
