"""How many planted features each method recalls."""

import numpy as np

from clusterlasso.analyses.fine_mapping.sampling import rank_features
from clusterlasso.analyses.simulation.metrics import LIST_SIZES, recall_of_scores
from clusterlasso.analyses.simulation.options import Planting
from clusterlasso.analyses.simulation.planting import (
    Scorer,
    generator,
    marginal_scorer,
    path_scorer,
    plant,
)
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Clustering
from clusterlasso.records.simulation import Setting, Simulation
from clusterlasso.solver.options import CLUSTERED_METHODS
from clusterlasso.statistics.problem import Problem


@workers()
def simulate_recall(
    matrix: Standardised, clusterings: list[Clustering], options: Planting
) -> Simulation:
    scorers = _scorers(matrix, options.methods, clusterings)
    recall, warnings = np.full((options.runs, len(scorers), len(LIST_SIZES)), np.nan), set()

    def one_run(run: int) -> None:
        rng = generator(options.seed, options.scenario, run)
        planted = plant(matrix, options.scenario, rng, options.noise)
        for m, (name, score) in enumerate(scorers.items()):
            try:
                recall[run, m] = recall_of_scores(score(planted.y), planted.active)
            except IllPosedError as error:
                warnings.add(f"{name} was left out. {error}")
        advance(1)

    with progress("runs", options.runs) as advance:
        spread(one_run, range(options.runs), worthwhile=not matrix.large)
    setting = Setting(options.scenario, samples=matrix.n, features=matrix.p)
    return Simulation(
        setting=setting, methods=list(scorers), recall=recall, warnings=sorted(warnings)
    )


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
