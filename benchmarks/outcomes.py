"""Survival and several classes, beside glmnet.

Usage: python outcomes.py [fits | planted | permuted] [RUNS [SEED]]
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import softmax
from threadpoolctl import threadpool_limits

import common
from clusterlasso import ClusterScreen, cross_validate, fit_path
from clusterlasso.analyses.simulation.metrics import recall_of_scores
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.analyses.verdict.models import prediction_verdict
from clusterlasso.analyses.verdict.permutations import permutation_p_value
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.views import standardised
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from findings import RANKED, design, quality
from scenarios import OUTCOMES, draw_outcome


def real(family: str) -> tuple[np.ndarray, np.ndarray]:
    if family == "cox":
        samples = pd.read_csv(common.data_file("lymphoma/samples.csv"), index_col=0)
        return common.lymphoma(), samples.to_numpy(float)
    parts = [pd.read_csv(common.data_file(f"khan/Khan_y{k}.csv")) for k in ("train", "test")]
    return common.khan(), np.vstack(parts)[:, 0] - 1.0


def glmnet(X: np.ndarray, responses: list[np.ndarray], task: str) -> tuple[str, np.ndarray]:
    """What it prints, and what it writes."""
    with tempfile.TemporaryDirectory() as folder:
        X.T.tofile(Path(folder, "X.bin"))
        np.array([y.T for y in responses], float).tofile(Path(folder, "y.bin"))
        family = "cox" if responses[0].ndim == 2 else "multinomial"
        command = [
            "Rscript",
            common.HERE / "outcomes.R",
            folder,
            *X.shape,
            family,
            task,
            len(responses),
        ]
        printed = subprocess.check_output(
            list(map(str, command)), env=os.environ | {"OMP_NUM_THREADS": "1"}, text=True
        )
        return printed, np.fromfile(Path(folder, "out.bin"))


def glmnet_path(X: np.ndarray, y: np.ndarray, task: str) -> tuple[float, np.ndarray, tuple]:
    """Seconds, our λ, and intercepts and coefficients with a last axis for the classes."""
    width = 1 if y.ndim == 2 else len(set(y))
    seconds, rows = glmnet(X, [y], task)
    rows = rows.reshape(-1, 1 + width * (1 + X.shape[1]))
    coef = rows[:, 1 + width :].reshape(len(rows), width, -1).swapaxes(1, 2)
    return float(seconds), 2 * rows[:, 0], (rows[:, 1 : 1 + width], coef)


def fitted(X: np.ndarray, y: np.ndarray, intercept: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """λ × samples × classes: probabilities, or expected events."""
    eta = intercept.reshape(len(coef), 1, -1) + X @ coef.reshape(len(coef), X.shape[1], -1)
    if y.ndim == 1:
        return softmax(eta, axis=2)
    at_risk = y[:, 0] >= y[y[:, 1] == 1, :1]
    return np.array(
        [softmax(np.where(at_risk, predictor.T, -np.inf), axis=1).sum(axis=0) for predictor in eta]
    )[..., None]


def violation(X: np.ndarray, y: np.ndarray, lambdas: np.ndarray, path: tuple) -> float:
    """The largest distance of a feature's gradient from its condition, in units of λ."""
    observed = y[:, 1:] if y.ndim == 2 else y[:, None] == np.unique(y)
    pulls = (
        (X / X.std(axis=0)).T
        @ (observed - fitted(X, y, *path))
        * 2
        / len(y)
        / lambdas[:, None, None]
    )
    coef = path[1].reshape(pulls.shape)
    lengths = np.linalg.norm(coef, axis=2, keepdims=True)
    distances = np.linalg.norm(pulls - coef / np.maximum(lengths, 1e-300), axis=2)
    return float((distances - (lengths[..., 0] == 0)).max())


def fits() -> None:
    rows = []
    for family in ("cox", "multinomial"):
        X, y = real(family)
        _, lambdas, theirs = glmnet_path(X, y, "exact")
        path = fit_path(X, y, lambdas=lambdas, family=family, tol=1e-10)
        apart = np.abs(fitted(X, y, path.intercept, path.coef) - fitted(X, y, *theirs)).max()
        peer, lambdas, theirs = glmnet_path(X, y, "cv")
        work = partial(
            cross_validate, X, y, "lasso", None, lambdas, np.arange(len(y)) % 10, family=family
        )
        ours, cv = common.timed(work, 3)
        rows.append(
            {"family": family, "ours (s)": ours, "glmnet (s)": peer, "ratio": peer / ours}
            | {"our violation": violation(X, y, lambdas, (cv.path.intercept, cv.path.coef))}
            | {"glmnet's": violation(X, y, lambdas, theirs), "fitted values apart": apart}
        )
    common.show("outcome_fits", rows)


def _planted(name: str, outcome: str, scenario: str, runs: int, seed: int) -> list[dict]:
    X, rows = design(name), []
    matrix = standardised(X)
    draws = [
        draw_outcome(matrix, scenario, outcome, generator(seed, scenario, outcome, run))
        for run in range(runs)
    ]
    for drawn in draws:
        family = "auto" if drawn.y.ndim == 2 else "multinomial"
        screen = ClusterScreen(family=family).fit(X, drawn.y)
        power, false = quality([f.features for f in screen.findings_], drawn.active)
        row = {"power": power, "false": false}
        if scenario in RANKED:
            row["recall"] = recall_of_scores(screen.scores_, drawn.active).mean()
        rows.append(row)
    if scenario in RANKED:
        scores = glmnet(X, [drawn.y for drawn in draws], "enet")[1].reshape(runs, -1)
        for row, drawn, theirs in zip(rows, draws, scores, strict=True):
            row["enet recall"] = recall_of_scores(theirs, drawn.active).mean()
    return [{"design": name, "outcome": outcome, "scenario": scenario, **row} for row in rows]


def planted(runs: int = 3, seed: int = 2013) -> None:
    cells = [
        (name, outcome, scenario)
        for outcome in OUTCOMES
        for name in ("lymphoma", "khan", "mouse")
        for scenario in (*RANKED, "confounded")
    ]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(_planted, *cell, runs, seed) for cell in cells]
        table = pd.DataFrame([row for job in jobs for row in job.result()])
    table["lead"] = table.recall - table["enet recall"]
    cell_means = table.groupby(["outcome", "design", "scenario"]).false.mean()
    groups = table.groupby("outcome", sort=False)
    summary = {
        "false share": groups.false.mean(),
        "in the worst cell": cell_means.groupby("outcome").max(),
        "recall": groups.recall.mean(),
        "lead over glmnet": groups.lead.mean(),
        "its standard error": groups.lead.sem(),
    }
    common.show("outcome_findings", pd.DataFrame(summary).reset_index())


def _claims_signal(
    matrix: Standardised, y: np.ndarray, family: str, rng: np.random.Generator
) -> bool:
    """As the workflow decides, with the Lasso standing for the three models."""
    problem = Problem.of(matrix, y, family=family)
    parts = [Adjusted.of(contrast) for contrast in problem.contrasts()]
    p_value = permutation_p_value(
        matrix, np.array([part.y for part in parts]), parts[0].basis, None, rng
    )
    cv = cross_validate(matrix, y, family=family, stop_early=True)
    return prediction_verdict(cv.losses, cv.null_losses, cv.folds, None, matrix.p, p_value).signal


def _permuted(family: str, runs: int, seed: int) -> dict:
    X, y = real(family)
    matrix = standardised(common.top_variance(X))
    rngs = [generator(seed, family, k) for k in range(runs)]
    claims = [_claims_signal(matrix, rng.permutation(y), family, rng) for rng in rngs]
    return {"family": family, "runs": runs, "signal claimed": np.mean(claims)}


def permuted(runs: int = 300, seed: int = 2013) -> None:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        common.show(
            "outcome_verdicts",
            list(pool.map(partial(_permuted, runs=runs, seed=seed), ("cox", "multinomial"))),
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:2] or ["fits", "planted", "permuted"]:
            globals()[part](*map(int, sys.argv[2:]))
