"""Do the short list's bound and the verdict's level hold, and do swapped samples show?

Usage: python trust.py [RUNS [SEED]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.models.adjusted import Adjusted
from clusterlasso.models.api import cross_validate
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.views import standardised
from clusterlasso.screening.posterior.contrasts import rank_features
from clusterlasso.screening.stability.clusters import stability_clusters
from clusterlasso.screening.stability.subsampling import select_stably
from clusterlasso.screening.summary.comparison import worst_predicted
from clusterlasso.screening.verdict.signal import (
    expression_verdict,
    permutation_p_value,
    prediction_verdict,
)
from clusterlasso.simulation.metrics import mean_and_standard_error
from clusterlasso.simulation.planting import generator, plant
from gene_studies import prepared
from scenarios import draw_outcome


def short_lists(runs: int, seed: int, design: str, scenario: str) -> dict[str, object]:
    matrix = standardised(common.screening_designs()[design])
    labels, counts = stability_clusters(matrix), []
    for run in range(runs):
        rng = generator(seed, scenario, run)
        if scenario == "noise":
            y, true = rng.normal(size=matrix.n), np.empty(0, int)
        else:
            planted = plant(matrix, scenario, rng)
            y, true = planted.y, labels[planted.active]
        problem = Problem.of(matrix, y)
        stable = select_stably(problem, Adjusted.of(problem), labels, None, 1.0, rng)
        listed = stable.frequency >= stable.threshold
        if listed.any():  # the ranking is the slow part, and can only shorten the list
            listed = stable.short_list(np.bincount(labels, rank_features(problem)), matrix.n)
        is_true = np.isin(np.flatnonzero(listed), true)
        counts.append(((~is_true).sum(), is_true.sum()))
    false, error = mean_and_standard_error(np.array(counts)[:, 0])
    found = np.mean(counts, axis=0)[1]
    return {"design": design, "scenario": scenario, "false": false, "se": error, "true": found}


def claims_signal(
    matrix: Standardised,
    labels: np.ndarray,
    y: np.ndarray,
    covariates: np.ndarray | None,
    is_expression: bool,
    rng: np.random.Generator,
) -> bool:
    """As the workflow decides, with its three default models."""
    problem = Problem.of(matrix, y, covariates)
    fit = partial(cross_validate, matrix, y, labels=labels, covariates=covariates, stop_early=True)
    fits = [fit(method) for method in ("lasso", "crl", "cgl")]
    losses = np.vstack([cv.losses for cv in fits])
    data = Adjusted.of(problem)
    association = permutation_p_value(matrix, data.y, data.basis, None, rng)
    verdict = prediction_verdict(
        losses, fits[0].null_losses, fits[0].folds, None, matrix.p, association
    )
    if not is_expression:
        return verdict.signal
    values = matrix.take(np.arange(matrix.p)).T / matrix.inverse_scale + matrix.mean
    table = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    columns = {"y": y} | ({} if covariates is None else {"z": covariates})
    samples = pd.DataFrame(columns, table.index)
    study = prepared(table, samples, responses="y", covariates=[*columns][1:])
    return expression_verdict(verdict, *study.analysed(), study.response).signal


def verdicts(runs: int, seed: int, design: str, response: str) -> dict[str, object]:
    matrix = standardised(common.screening_designs()[design])
    tau = 0.99 if design == "mouse" else "auto"
    labels, claims = cluster_canonical(matrix, tau, 50).labels, 0
    for run in range(runs):
        rng, covariate = generator(seed, response, run), None
        y = plant(matrix, "triples", rng).y
        if response != "planted":
            y = rng.permutation(common.riboflavin()[1] if design == "riboflavin" else y)
        if response == "permuted, binary":
            y = (y > np.quantile(y, 0.7)) * 1.0
        if response == "covariate only":  # a confounder, which many features follow
            covariate = matrix.take(rng.choice(matrix.p, 5)).sum(axis=0)
            y = y / y.std() + covariate / covariate.std()
        claims += claims_signal(matrix, labels, y, covariate, design != "mouse", rng)
    return {"design": design, "response": response, "runs": runs, "signal claimed": claims / runs}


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
        verdicts: ("permuted", "permuted, binary", "covariate only", "planted"),
        swaps: ("quantity", "binary", "unequal classes", "30% censored"),
    }
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        for study, cases in kinds.items():
            jobs = [pool.submit(study, runs, seed, d, case) for d in designs for case in cases]
            common.show(study.__name__, [job.result() for job in jobs])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
