"""The designs and scenarios of the paper's section "Numerical results"."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clusterlasso.analyses.simulation.designs import equicorrelated_blocks
from clusterlasso.analyses.simulation.metrics import LIST_SIZES, recall_of_path
from clusterlasso.analyses.simulation.options import Reproduction
from clusterlasso.analyses.simulation.planting import generator, most_correlated
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.clustering.cuts import labels_of, merges_to
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.partition import Partition
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.progress import progress
from clusterlasso.records.simulation import Setting, Simulation
from clusterlasso.solver.functions import cross_validate

N, P = 100, 1000
_BLOCK_CORRELATION = 0.9
BLOCKS = {"A": [10] * 100, "B": [30] + [1] * 970, "C": [2] * 500}
_ACTIVE = {
    "Aa": np.arange(20),
    "Ab": (10 * np.arange(10)[:, None] + [0, 1]).ravel(),
    "Ba": np.r_[0:15, 30:35],
    "Bb": np.r_[0:5, 30:45],
}


def draw_design(design: str, rng: np.random.Generator) -> np.ndarray:
    return equicorrelated_blocks(N, BLOCKS[design], _BLOCK_CORRELATION, rng)


def fixed_design(design: str, seed: int) -> np.ndarray:
    """Drawn once, and kept for all of that design's scenarios and runs."""
    return draw_design(design, generator(seed, "design", design))


def riboflavin_design(values: np.ndarray) -> np.ndarray:
    """The 1,000 genes of largest variance, standardised."""
    top = np.sort(np.argsort(-values.var(axis=0), kind="stable")[:P])
    return standardised(values).take(top).T


def draw_effects(scenario: str, sigma: float, rng: np.random.Generator) -> np.ndarray:
    effects = np.zeros(P)
    if scenario == "C":
        effects[0:20:2] = 2.0  # each pair has a strong member and a weak one
        effects[1:20:2] = np.sqrt(np.log(P) / N) * sigma / 3 / 1.9
        return effects
    values = rng.permutation(np.arange(1, 21) / 10)
    if scenario[1] in "cd":  # as a and b, with half of the signs switched
        values *= rng.permutation([1, -1] * 10)
    effects[_ACTIVE[scenario.translate(str.maketrans("cd", "ab"))]] = values
    return effects


def _riboflavin_effects(
    scenario: str, matrix: Standardised, partitions: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    effects = np.zeros(matrix.p)
    if scenario == "D1":
        effects[most_correlated(matrix, int(rng.integers(matrix.p)), 10)[0]] = 1.0
        return effects
    for groups in map(Partition.from_labels, partitions):
        for g in np.argsort(-groups.sizes, kind="stable")[:5]:
            free = groups[g][effects[groups[g]] == 0]
            effects[rng.choice(free if free.size else groups[g])] = 1.0
    return effects


@dataclass(frozen=True)
class Run:
    effects: np.ndarray
    y: np.ndarray
    error: Callable[[np.ndarray, np.ndarray], np.ndarray]  # of coefficients and intercepts


def draw_run(
    scenario: str,
    sigma: float,
    X: np.ndarray,
    partitions: list[np.ndarray],
    rng: np.random.Generator,
) -> Run:
    """Simulated designs are scored on a new X with new noise; riboflavin on its own, without."""
    real = scenario[0] == "D"
    if real:
        effects = _riboflavin_effects(scenario, standardised(X), partitions, rng)
    else:
        effects = draw_effects(scenario, sigma, rng)
    y = X @ effects + sigma * rng.normal(size=len(X))
    test_X = X if real else draw_design(scenario[0], rng)
    test_y = test_X @ effects + (0 if real else sigma * rng.normal(size=N))

    def error(coef: np.ndarray, intercept: np.ndarray) -> np.ndarray:
        return np.mean(
            (test_y - coef @ test_X.T - (0 if real else intercept[:, None])) ** 2, axis=1
        )

    return Run(effects, y, error)


@workers()
def reproduce(options: Reproduction, riboflavin: np.ndarray | None = None) -> Simulation:
    """`riboflavin` is the `riboflavin_design`, for the scenarios D1 and D2."""
    scenario, sigma, runs, seed = options.scenario, options.sigma, options.runs, options.seed
    X = fixed_design(scenario[0], seed) if riboflavin is None else riboflavin
    matrix = standardised(X)
    partitions = [cluster_canonical(matrix).labels]
    models = {
        "CRL": ("crl", partitions[0]),
        "CGL": ("cgl", partitions[0]),
        "Lasso": ("lasso", None),
    }
    if riboflavin is not None:
        tree = average_linkage(matrix)
        partitions.append(labels_of(tree, merges_to(tree)))
        models["CRLcor"] = ("crl", partitions[1])
    best, chosen = np.full((2, runs, len(models)), np.nan)
    recall, warnings = np.full((runs, len(models), len(LIST_SIZES)), np.nan), set()
    with progress("runs", runs) as advance:
        for run in range(runs):
            rng = generator(seed, scenario, sigma, run)
            drawn = draw_run(scenario, sigma, X, partitions, rng)
            for m, (name, (method, labels)) in enumerate(models.items()):
                try:
                    cv = cross_validate(
                        matrix, drawn.y, method, labels, seed=run, align_signs=False
                    )
                except IllPosedError as problem:
                    warnings.add(f"{name} in ({scenario}): {problem}")
                    continue
                path, active = cv.path, drawn.effects != 0
                errors = drawn.error(path.coef, path.intercept)
                best[run, m], chosen[run, m] = errors.min(), errors[cv.best]
                recall[run, m] = recall_of_path(path.selected, active[path.features], active.sum())
            advance(1)
    sizes = np.bincount(partitions[0])
    return Simulation(
        setting=Setting(scenario, sigma=sigma, clusters=len(sizes), largest=int(sizes.max())),
        methods=list(models),
        recall=recall,
        best_error=best,
        cv_error=chosen,
        warnings=sorted(warnings),
    )
