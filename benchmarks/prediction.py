"""The mixture's prediction beside GBLUP and the Lasso. Usage: python prediction.py [PART ...]

The parts are wheat, pine, mouse, yeast, riboflavin, cohort and outcomes.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from numba import njit
from scipy.optimize import minimize_scalar
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

import common
from clusterlasso import cross_validate
from clusterlasso.numerics.views import standardised
from clusterlasso.statistics.problem import Problem
from cohorts import TRAITS, Calls, cohort

SEED, FOLDS, TRAINED = 2026, 5, 10_000


def gblup(kinship: np.ndarray, y: np.ndarray, trained: np.ndarray) -> np.ndarray:
    """The others' predictions, with the variance ratio by maximum likelihood."""
    values, vectors = np.linalg.eigh(kinship[np.ix_(trained, trained)])
    rotated = vectors.T @ (y[trained] - y[trained].mean())

    def deviance(log_odds: float) -> float:
        variances = 1 + np.exp(log_odds) * values
        return np.log(variances).sum() + len(values) * np.log((rotated**2 / variances).sum())

    odds = np.exp(minimize_scalar(deviance, bounds=(-8, 6)).x)
    weights = vectors @ (odds * rotated / (1 + odds * values))
    return y[trained].mean() + kinship[np.ix_(~trained, trained)] @ weights


def study(name: str) -> tuple[np.ndarray, pd.DataFrame]:
    """The features and the traits."""
    if name != "riboflavin":
        return common.panel(name)[:2]
    genes, flavin = common.riboflavin()
    return genes, pd.DataFrame({"y": flavin})


def real_trait(name: str, trait: str) -> dict[str, object]:
    """The Lasso has the λ that is best on these very folds, which flatters it."""
    X, traits = study(name)
    X, y = X[traits[trait].notna()], traits[trait].dropna().to_numpy(float)
    folds = np.random.default_rng(SEED).permutation(len(y)) % FOLDS
    rows = standardised(X).take(np.arange(X.shape[1]))
    kinship, predictions = rows.T @ rows / len(rows), np.empty(len(y))
    for fold in range(FOLDS):
        predictions[folds == fold] = gblup(kinship, y, folds != fold)
    errors = {"GBLUP": np.mean((y - predictions) ** 2)}
    for method in ("lasso", "mixture"):
        errors[method] = cross_validate(X, y, method, folds=folds, stop_early=True).error.min()
    return {"data": name, "trait": trait} | {k: 1 - e / y.var() for k, e in errors.items()}


def real_data(names: list[str]) -> None:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(real_trait, n, trait) for n in names for trait in study(n)[1]]
        table = pd.DataFrame([job.result() for job in jobs])
    table["of the better"] = table.mixture / table[["GBLUP", "lasso"]].max(axis=1)
    common.show("prediction_by_trait", table)
    by_data = table.groupby("data", sort=False)
    least = by_data["of the better"].min()
    means = by_data.mean(numeric_only=True).assign(**{"for the worst trait": least})
    common.show("prediction", means.reset_index())


@njit(fastmath=True)
def sweep(
    rows: np.ndarray,
    residual: np.ndarray,
    effects: np.ndarray,
    kinds: np.ndarray,
    log_shares: np.ndarray,
    variances: np.ndarray,
    noise: float,
    draws: np.ndarray,
) -> None:
    n = len(residual)
    shrinkage = n * variances / (n * variances + noise)
    for j in range(len(rows)):
        t = np.dot(rows[j], residual) + n * effects[j]
        weights = log_shares + 0.5 * np.log1p(-shrinkage) + shrinkage * t * t / (2 * n * noise)
        kinds[j] = k = np.argmax(weights + draws[j, 1:])
        new = shrinkage[k] * t / n + np.sqrt(shrinkage[k] * noise / n) * draws[j, 0]
        step, effects[j] = np.float32(effects[j] - new), new
        for i in range(n if step else 0):
            residual[i] += step * rows[j, i]


def plain_gibbs(rows: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A textbook BayesR of 160 sweeps over standardised rows, whose variances are 0, 0.01, 0.1 and
    1 times a learnt scale. Gives the mean of the effects."""
    relative, p = np.array([0, 0.01, 0.1, 1]), len(rows)
    residual, effects, total = (y - y.mean()).astype(np.float32), np.zeros(p), np.zeros(p)
    kinds, shares, scale, noise = np.zeros(p, int), np.array([0.95, 0.04, 0.009, 0.001]), 0.005, 0.5
    for k in range(160):
        draws = np.column_stack([rng.normal(size=p), rng.gumbel(size=(p, 4))])
        sweep(rows, residual, effects, kinds, np.log(shares), scale * relative, noise, draws)
        shares, used = rng.dirichlet(1 + np.bincount(kinds, minlength=4)), kinds > 0
        squares = (effects[used] ** 2 / relative[kinds[used]]).sum()
        scale = (0.005 + squares) / rng.chisquare(1 + used.sum())
        noise = float(residual @ residual) / rng.chisquare(len(y))
        total += effects * (k >= 40)
    return total / 120


def polygenic_cohort() -> None:
    people, rows = cohort(), []
    counts = people.counts
    matrix = standardised(Calls(counts[:TRAINED]))
    for k, trait in enumerate(TRAITS):
        rng = np.random.default_rng([SEED, k])
        y, _ = people.trait(trait, rng)
        effects = plain_gibbs(matrix.take(np.arange(matrix.p), np.float32), y[:TRAINED], rng)
        coefs = {"plain Gibbs": effects * matrix.inverse_scale}
        for method in ("lasso", "mixture"):
            cv = cross_validate(matrix, y[:TRAINED], method, stop_early=True)
            coefs[method] = cv.path.coef[cv.best]
        centred, new = counts[TRAINED:] - matrix.mean, y[TRAINED:] - y[:TRAINED].mean()
        shares = {
            name: 1 - np.mean((new - centred @ b) ** 2) / new.var() for name, b in coefs.items()
        }
        rows.append({"trait": trait} | shares)
        print(rows[-1], flush=True)
    common.show("prediction_cohort", rows)


def calibration_slopes(kind: str, run: int) -> dict[str, object]:
    """Of the true model on the prediction for new samples. It is 1 for a calibrated one."""
    people, rng = cohort().of(slice(6000)), np.random.default_rng([SEED, run])
    people = people._replace(typed=people.typed & (people.chromosomes <= 2))
    counts, trained = people.counts, slice(1000)
    causes = rng.choice(np.flatnonzero(people.typed), 200, replace=False)
    genetic = people.genetic_values(causes, rng)
    if kind == "survival":
        times, censoring = rng.exponential(np.exp(-genetic)), rng.exponential(2, len(genetic))
        y = np.column_stack([np.minimum(times, censoring), times <= censoring])
    else:
        y = rng.random(len(genetic)) < expit(1.5 * genetic - (3 if kind == "a tenth cases" else 0))
    row: dict[str, object] = {"response": kind}
    for method in ("lasso", "mixture"):
        cv = cross_validate(counts[trained], y[trained], method, stop_early=True)
        scores, new = counts[1000:] @ cv.path.coef[cv.best], y[1000:]
        problem = Problem.of(scores[:, None], new)
        if kind == "survival":
            terms, rows = np.ones((1, len(new))), (scores - scores.mean())[None, None]
            slope = problem.family.regress(problem.y, terms, rows)[0].item()
        else:
            slope = LogisticRegression(C=np.inf).fit(scores[:, None], new).coef_.item()
        correlation = np.corrcoef(scores, genetic[1000:])[0, 1] if scores.any() else 0.0
        row |= {f"{method} slope": slope, f"{method} r": correlation}
    return row


def outcomes(runs: int = 8) -> None:
    kinds = ("half cases", "a tenth cases", "survival")
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(calibration_slopes, kind, run) for kind in kinds for run in range(runs)]
        table = pd.DataFrame([job.result() for job in jobs])
    common.show("prediction_outcomes", table.groupby("response", sort=False).median().reset_index())


if __name__ == "__main__":
    parts = sys.argv[1:] or ["wheat", "pine", "mouse", "yeast", "riboflavin", "cohort", "outcomes"]
    if panels := [part for part in parts if part not in ("cohort", "outcomes")]:
        real_data(panels)
    if "cohort" in parts:
        polygenic_cohort()
    if "outcomes" in parts:
        outcomes()
