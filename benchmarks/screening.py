"""Recall of the ranking beside its rivals: the workflow's `simulations` on real designs.

Usage: python screening.py [RUNS [SEED]]. The ranking was developed on other seeds.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import common
from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.models.api import cross_validate
from clusterlasso.models.problem import Problem
from clusterlasso.numerics.matrix import Standardised, standardised
from clusterlasso.numerics.threads import spread, workers
from clusterlasso.records.simulation import Simulation
from clusterlasso.screening.posterior import rank_features
from clusterlasso.simulation import paper
from clusterlasso.simulation.metrics import mean_and_standard_error, recall_of_scores
from clusterlasso.simulation.planting import generator, path_scorer, plant
from clusterlasso.storage.records import load

SCENARIOS = ("module", "scattered", "triples")


def susie(matrix: Standardised, scenario: str, runs: int, seed: int) -> np.ndarray:
    """Its recall on the very draws that the workflow makes."""
    draws = [plant(matrix, scenario, generator(seed, scenario, run)) for run in range(runs)]
    scores, _ = common.susie(matrix.take(np.arange(matrix.p)), [draw.y for draw in draws])
    return np.array(
        [recall_of_scores(s, d.active).mean() for s, d in zip(scores, draws, strict=True)]
    )


def compare(name: str, designs: dict[str, np.ndarray], runs: int, seed: int) -> None:
    folder = common.OUTPUT / "screening" / name
    folder.mkdir(parents=True, exist_ok=True)
    for design, X in designs.items():
        pd.DataFrame(X).add_prefix("f").add_prefix("s", axis=0).to_csv(folder / f"{design}.csv")
    whole = {"orientation": "samples_in_rows"}
    config = {
        "datasets": {design: {"features": f"{design}.csv", **whole} for design in designs},
        "simulations": {d: {"dataset": d, "runs": runs, "seed": seed} for d in designs},
    }
    common.run_workflow(folder, json.dumps(config))

    def recalls(cell: tuple[str, str]) -> pd.DataFrame:
        stored = load(Simulation, folder / "results" / "simulations" / cell[0] / f"{cell[1]}.h5")
        table = pd.DataFrame(stored.recall.mean(axis=2), columns=stored.methods)
        return table.assign(susieR=susie(standardised(designs[cell[0]]), cell[1], runs, seed))

    cells = [(design, scenario) for design in designs for scenario in SCENARIOS]
    with ThreadPoolExecutor(2) as pool:
        summarise(
            name, dict(zip(map(" ".join, cells), pool.map(recalls, cells), strict=True)), "enet"
        )


def summarise(name: str, cells: dict[str, pd.DataFrame], rival: str) -> None:
    """Each table is runs × methods. Cells are independent, so their runs can be averaged."""
    rows = []
    for cell, table in (
        cells | {"mean": pd.concat(cells.values()).groupby(level=0).mean()}
    ).items():
        lead, error = mean_and_standard_error((table["ranking"] - table[rival]).to_numpy())
        rows.append({"cell": cell, **table.mean(), f"lead over {rival}": lead, "se": error})
    common.show(f"screening_{name}", rows)


def paper_designs(runs: int, seed: int) -> None:
    cells = {}
    for scenario in ("Aa", "Ab", "Ac", "Ad", "Ba", "Bb", "Bc", "Bd", "C"):
        X = paper.fixed_design(scenario[0], seed)
        for sigma in (3, 12):
            cells[f"{scenario} σ={sigma}"] = _paper_cell(X, scenario, sigma, runs, seed)
    summarise("paper", cells, "crl")


def _paper_cell(X: np.ndarray, scenario: str, sigma: int, runs: int, seed: int) -> pd.DataFrame:
    matrix = standardised(X)
    scorers = {
        "ranking": lambda y: rank_features(Problem.of(matrix, y)),
        "crl": path_scorer(matrix, "crl", cluster_canonical(matrix).labels),
    }

    def one(run: int) -> dict[str, float]:
        rng = generator(seed, scenario, sigma, run)
        effects = paper.draw_effects(scenario, sigma, rng)
        y, active = X @ effects + sigma * rng.normal(size=len(X)), np.flatnonzero(effects)
        return {name: recall_of_scores(score(y), active).mean() for name, score in scorers.items()}

    return pd.DataFrame(spread(one, range(runs)))


def sparse_groups(runs: int) -> None:
    """Does the sparse group Lasso repair CGL in (Ba)? On the design of the reproduction."""
    X, rows = paper.fixed_design("B", 1), []
    labels = cluster_canonical(standardised(X)).labels
    for sigma in (3, 12):
        for method in ("lasso", "crl", "cgl", "sgl"):
            errors = []
            for run in range(runs):
                drawn = paper.draw_run("Ba", sigma, X, [], generator(1, "Ba", sigma, run))
                cv = cross_validate(X, drawn.y, method, labels, seed=run, align_signs=False)
                along = drawn.error(cv.path.coef, cv.path.intercept)
                errors.append((along.min(), along[cv.best]))
            best, chosen = np.mean(errors, axis=0)
            rows.append({"sigma": sigma, "method": method, "best λ": best, "CV λ": chosen})
    common.show("sparse_groups", rows)


def main(runs: int = 50, seed: int = 2013) -> None:
    compare("main", common.screening_designs(), runs, seed)
    further = {
        "liver": common.top_variance(common.liver()),
        "leukaemia": common.top_variance(common.leukaemia()),
        "mouse2": common.mouse(slice(1000, 1300))[0][:, 6000:7000],
    }
    compare("further", further, runs, seed)
    with workers():
        paper_designs(runs, seed)
        sparse_groups(runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
