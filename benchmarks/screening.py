"""The cluster Lasso's list and ranking, on effects that are planted in real matrices.

Usage: python screening.py [DRAWS [SEED [lists | rankings | shuffled ...]]]
The steps are the workflow's, but CGL has no part in the verdict, and `cancor` is left out.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
import manual
from clusterlasso import cross_validate
from clusterlasso.analyses.cluster_lasso.keeping import Kept
from clusterlasso.analyses.cluster_lasso.selection import list_to_keep
from clusterlasso.analyses.simulation import planting
from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.analyses.verdict.permutations import permute
from clusterlasso.clustering.linkage import average_linkage
from clusterlasso.clustering.methods import cut_tree
from clusterlasso.clustering.options import CUTS, ClusteringOptions
from clusterlasso.design.folds import assign_folds
from clusterlasso.errors import IllPosedError
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Clustering, Design
from clusterlasso.solver.fitting import as_record
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem

EXPRESSION = {
    "riboflavin": lambda: common.top_variance(common.riboflavin()[0]),
    "khan": lambda: common.top_variance(common.khan()),
    "lymphoma": lambda: common.top_variance(common.lymphoma()),
}
GENOTYPES = {
    "mouse": lambda: common.panel("mouse")[0][:400, :1000],
    "wheat": lambda: common.panel("wheat")[0][:, :1000],
}
STANDARD = ("module", "loose", "triples", "scattered")
AGAINST_CLUSTERS = ("single", "opposed", "pathway")
LONGEST_LIST = 100
_BATCH_SHIFT = 2.0  # each feature's is drawn with so many of its standard deviations


@cache
def values_of(name: str) -> np.ndarray:
    values = (EXPRESSION | GENOTYPES)[name]()
    return values[:, values.std(axis=0) > 0]


def draw(matrix: Standardised, scenario: str, rng: np.random.Generator) -> planting.Planted:
    if scenario in ("module", "triples", "scattered"):
        return planting.plant(matrix, scenario, rng)
    nearest, signs = planting.most_correlated(matrix, int(rng.integers(matrix.p)), 200)
    places = {
        "loose": rng.choice(40, 8, replace=False),
        "single": np.arange(1),
        "opposed": np.arange(6),
        "pathway": rng.choice(200, 8, replace=False),
    }[scenario]
    effects = signs[places] * (np.resize([1, -1], 6) if scenario == "opposed" else 1)
    signal = effects @ matrix.take(nearest[places])
    if signal.std() < 0.1:  # opposed copies leave nothing to find
        return draw(matrix, scenario, rng)
    noise = (0.6 if matrix.n <= 200 else 1.0) * signal.std() * rng.normal(size=matrix.n)
    return planting.Planted(nearest[places], signal + noise)


@dataclass
class Chain:
    matrix: Standardised
    covariates: np.ndarray
    genotypes: bool

    def __post_init__(self) -> None:
        rows = Adjusted.of_features(self.matrix, self.covariates).take(np.arange(self.matrix.p))
        tree = average_linkage(standardised(rows.T), self.matrix.n - 1 - self.covariates.shape[1])
        options = (ClusteringOptions(name=cut, method="average", cut=cut) for cut in CUTS)
        self.cuts: list[Clustering] = [cut_tree(tree, one, self.genotypes) for one in options]

    def screen(self, y: np.ndarray, seed: int = 1) -> tuple[Kept, np.ndarray, bool]:
        """Also the Lasso's selection, and whether there is a signal."""
        problem, design = (
            Problem.of(self.matrix, y, self.covariates),
            Design(covariates=self.covariates),
        )
        design.folds = assign_folds(len(y), 10, np.random.default_rng(seed), None, None)
        keys: dict[str, Any] = {
            "folds": design.folds,
            "covariates": self.covariates,
            "stop_early": True,
        }
        fits = [
            as_record(cross_validate(self.matrix, y, method, labels, **keys), method, method, None)
            for method, labels in [("lasso", None), *(("crl", cut.labels) for cut in self.cuts)]
        ]
        verdict = judge_models(fits, permute(problem, design, None, seed), design, self.genotypes)
        kept = list_to_keep(problem, [cut.labels for cut in self.cuts], fits, verdict, "min")
        return kept, fits[0].weights(fits[0].best)[0], verdict.signal


@cache
def chain_of(name: str, batched: bool = False) -> Chain:
    values, rng = values_of(name), np.random.default_rng(0)
    batch = rng.integers(2, size=(len(values), int(batched))) * 1.0
    shifts = _BATCH_SHIFT * values.std(axis=0) * rng.normal(size=(int(batched), values.shape[1]))
    return Chain(standardised(values + batch @ shifts), batch, name in GENOTYPES)


def lists(name: str, scenario: str, run: int, seed: int) -> list[dict[str, object]]:
    rng, chain = planting.generator(seed, name, scenario, run), chain_of(name, "batch" in scenario)
    planted = draw(chain_of(name).matrix, scenario.split(",")[0], rng)
    y = planted.y + planted.y.std() * chain.covariates.sum(axis=1)
    (kept, lasso, signal), (other, _, other_signal) = chain.screen(y), chain.screen(y, 2)
    first, second = kept.is_kept & signal, other.is_kept & other_signal
    either = (first | second).sum()
    figures = {
        "effects kept": first[planted.active].mean(),
        "median size": first.sum(),
        "by the Lasso": np.isin(planted.active, lasso).mean(),
        "its size": len(lasso),
        "Jaccard index": (first & second).sum() / either if either else np.nan,
    }
    return [figures]


def rankings(name: str, scenario: str, run: int, seed: int) -> list[dict[str, object]]:
    chain = chain_of(name)
    matrix, rng = chain.matrix, planting.generator(seed, name, scenario, run)
    planted = draw(matrix, scenario, rng)
    marginal = planting.marginal_scorer(matrix)(planted.y)
    scores = {"Ours": chain.screen(planted.y)[0].scores, "Correlation": marginal}
    tight = chain.cuts[0].labels
    peers = {"Lasso": "lasso", "CRL": "crl", "CGL": "cgl", "Elastic net": "enet"}
    for title, method in peers.items():
        try:
            scores[title] = planting.path_scorer(matrix, method, tight)(planted.y)
        except IllPosedError:
            continue
    ties, rows = rng.random(matrix.p), []
    for title, score in scores.items():
        order = np.lexsort((ties, -marginal.round(5), -score.round(7)))[:LONGEST_LIST]
        recall = np.isin(order, planted.active).cumsum() / len(planted.active)
        rows.append({"method": title, "recall": recall.mean(), "curve": recall})
    return rows


def shuffled(name: str, scenario: str, run: int, seed: int) -> list[dict[str, object]]:
    chain, rng = chain_of(name), planting.generator(seed, name, "shuffled", scenario, run)
    kept, _, signal = chain.screen(rng.permutation(draw(chain.matrix, scenario, rng).y))
    return [{"list": signal and kept.is_kept.any()}]


def show_lists(found: pd.DataFrame) -> None:
    summary = {column: "median" if "size" in column else "mean" for column in found.columns[4:]}
    common.show("screening_lists", found.groupby(["kind", "scenario"]).agg(summary).reset_index())


def show_rankings(found: pd.DataFrame) -> None:
    recall = found.pivot_table("recall", ["kind", "scenario", "name", "run"], "method")
    recall = recall[[*found.method.unique()]]
    common.show("screening_by_scenario", recall.groupby(["kind", "scenario"]).mean().reset_index())
    recall["lead over the elastic net"] = recall["Ours"] - recall["Elastic net"]
    standard = recall.query("scenario in @STANDARD").groupby("kind")
    summary = standard.mean().assign(**{"its standard error": standard.sem().iloc[:, -1]})
    common.show("screening_rankings", summary.reset_index())
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for panel, (kind, rows) in zip(
        panels, found.query("scenario in @STANDARD").groupby("kind"), strict=True
    ):
        for method, curves in rows.groupby("method", sort=False).curve:
            panel.plot(range(1, LONGEST_LIST + 1), np.mean([*curves], axis=0), label=method)
        panel.set(title=kind.capitalize(), xlabel="Features on the list")
    panels[0].set_ylabel("Share of the effects on the list")
    panels[1].legend(frameon=False)
    figure.savefig(manual.EVIDENCE / "recall.png", dpi=100)


def show_shuffled(found: pd.DataFrame) -> None:
    counts = {"shuffled responses": "size", "with a list": "sum"}
    common.show("screening_shuffled", found.groupby("kind").list.agg(**counts).reset_index())


STUDIES = {
    "lists": (lists, show_lists, ("module", "module, batch", "scattered")),
    "rankings": (rankings, show_rankings, STANDARD + AGAINST_CLUSTERS),
    "shuffled": (shuffled, show_shuffled, ("module", "triples", "scattered")),
}


def main(draws: int, seed: int, studies: list[str]) -> None:
    kinds = dict.fromkeys(EXPRESSION, "expression") | dict.fromkeys(GENOTYPES, "genotypes")
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        for study, show, scenarios in (STUDIES[name] for name in studies or STUDIES):
            cases = [(name, s, run) for name in kinds for s in scenarios for run in range(draws)]
            jobs = [pool.submit(study, *case, seed) for case in cases]
            rows = [
                {"kind": kinds[name], "name": name, "scenario": scenario, "run": run} | row
                for (name, scenario, run), job in zip(cases, jobs, strict=True)
                for row in job.result()
            ]
            show(pd.DataFrame(rows))


if __name__ == "__main__":
    numbers = [*map(int, sys.argv[1:3]), *(10, 2013)[len(sys.argv[1:3]) :]]
    main(numbers[0], numbers[1], sys.argv[3:])
