"""Does the short list's bound hold, and do swapped samples show?

Usage: python trust.py [RUNS [SEED]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.cluster_lasso.stability.clusters import stability_clusters
from clusterlasso.analyses.cluster_lasso.stability.subsampling import select_stably
from clusterlasso.analyses.fine_mapping.sampling import rank_features
from clusterlasso.analyses.joined.prediction import worst_predicted
from clusterlasso.analyses.simulation.planting import generator, plant
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.numerics.views import standardised
from clusterlasso.solver.functions import cross_validate
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from scenarios import draw_outcome


def short_lists(runs: int, seed: int, design: str, scenario: str) -> dict[str, object]:
    matrix = standardised(common.screening_designs()[design])
    tree = average_linkage(matrix, matrix.n - 1)
    labels, counts = stability_clusters(tree, genotypes=design == "mouse"), []
    for run in range(runs):
        rng = generator(seed, scenario, run)
        if scenario == "noise":
            y, true = rng.normal(size=matrix.n), np.empty(0, int)
        else:
            planted = plant(matrix, scenario, rng)
            y, true = planted.y, labels[planted.active]
        problem = Problem.of(matrix, y)
        stable = select_stably(problem, Adjusted.of(problem), labels, None, 1.0, rng)
        alone = listed = stable.short_list(np.empty(0), matrix.n)
        if alone.any():  # fine-mapping is the slow part, and can only shorten the list
            listed = stable.short_list(rank_features(problem), matrix.n)
        is_true = np.isin(np.arange(len(listed)), true)
        counts.append(
            [(listed & ~is_true).sum(), (listed & is_true).sum(), (alone & ~is_true).sum()]
        )
    names = "false clusters", "true clusters", "false without fine-mapping"
    figures = dict(zip(names, np.mean(counts, axis=0), strict=True))
    return {"design": design, "scenario": scenario, **figures}


def swaps(runs: int, seed: int, design: str, response: str) -> dict[str, object]:
    """Two samples whose responses differ exchange them. Is either among the worst predicted?"""
    matrix, shown = standardised(common.screening_designs()[design]), 0
    family = "multinomial" if response == "unequal classes" else "auto"
    for run in range(runs):
        rng = generator(seed, "swaps", response, run)
        y = plant(matrix, "module", rng).y
        if response == "binary":
            y = (y > np.median(y)) * 1.0
        elif response != "quantity":
            y = draw_outcome(matrix, "module", response, rng).y
        first, values = rng.integers(matrix.n), y.reshape(matrix.n, -1)[:, 0]
        pair = np.array([first, rng.choice(np.flatnonzero(values != values[first]))])
        y[pair] = y[pair[::-1]]
        cv = cross_validate(matrix, y, family=family, stop_early=True)
        fitted_family = Problem.of(matrix, y, family=family).family
        worst = worst_predicted(fitted_family, cv.losses[cv.best], cv.null_losses)
        shown += bool(np.isin(pair, worst).any())
    chance = 1 - (1 - len(worst) / matrix.n) * (1 - len(worst) / (matrix.n - 1))
    return {"design": design, "response": response, "shown": shown / runs, "by chance": chance}


def main(runs: int = 50, seed: int = 2013) -> None:
    designs = list(common.screening_designs())
    kinds = {
        short_lists: ("noise", "module", "scattered", "triples"),
        swaps: ("quantity", "binary", "unequal classes", "30% censored"),
    }
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        for study, cases in kinds.items():
            jobs = [pool.submit(study, runs, seed, d, case) for d in designs for case in cases]
            common.show(study.__name__, [job.result() for job in jobs])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
