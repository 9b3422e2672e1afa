"""Does the verdict hold its 5%, for the chain alone, for the tests alone, and for both?

Usage: python verdicts.py [RUNS [SEED [CASE ...]]]
The Lasso stands for the chain's models. Fine-mapping has no say in whether there is a signal.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
import expression_designs
import pedigrees
from clusterlasso import cross_validate
from clusterlasso.analyses.association.genome import genomes_of
from clusterlasso.analyses.simulation.planting import generator, plant
from clusterlasso.analyses.verdict.models import judge_models
from clusterlasso.analyses.verdict.overall import overall_verdict
from clusterlasso.analyses.verdict.permutations import permute
from clusterlasso.design.folds import assign_folds
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Design
from clusterlasso.records.screen import Verdict
from clusterlasso.solver.fitting import as_record
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.background import contrasts_of
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.kinship import kinship_root
from clusterlasso.statistics.problem import Problem
from gene_studies import prepared
from scenarios import draw_among_relatives

Verdicts = tuple[Verdict, Verdict, Verdict]
_MICE, _SNP_STEP = 600, 3  # whole families, and some of their SNPs: enough draws are then possible


def of_the_chain(problem: Problem, design: Design, root: np.ndarray | None) -> Verdict:
    """Genotypes come with the `root` of their kinship."""
    keys = {"covariates": design.covariates, "family": problem.family.name, "folds": design.folds}
    cv = cross_validate(problem.matrix, problem.y, stop_early=True, **keys)  # type: ignore[arg-type]
    permutations = permute(problem, design, root if design.dependent else None, 1)
    return judge_models(
        [as_record(cv, "lasso", "lasso", None)], permutations, design, root is not None
    )


def of_expression(values: np.ndarray, columns: dict[str, Any], keys: dict[str, Any]) -> Verdicts:
    table = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    study = prepared(table, pd.DataFrame(columns, table.index), **{"responses": "y"} | keys)
    response, tests = study.response, study.analysed()
    problem = Problem.of(
        study.screened[response.samples], response.y, response.design.covariates, response.family
    )
    chain, judge = (
        of_the_chain(problem, response.design, None),
        partial(overall_verdict, response.design),
    )
    return judge(chain), judge(None, tests), judge(chain, tests)


def real_genes(name: str, response: str, rng: np.random.Generator) -> Verdicts:
    values = common.screening_designs()[name]
    matrix = standardised(values)
    y = plant(matrix, "triples", rng).y
    columns = {"y": y if response == "planted" else rng.permutation(y)}
    if response == "binary":
        columns["y"] = (columns["y"] > np.quantile(y, 0.7)) * 1
    if response == "covariate":  # a confounder, which many features follow
        columns["z"] = matrix.take(rng.choice(matrix.p, 5)).sum(axis=0)
        columns["y"] = columns["y"] / y.std() + columns["z"] / columns["z"].std()
    return of_expression(values, columns, {"covariates": [*columns][1:]})


def simulated_genes(design: str, rng: np.random.Generator) -> Verdicts:
    return of_expression(*expression_designs.DESIGNS[design](expression_designs.Draw(rng, False)))


@cache
def mice() -> tuple[Standardised, tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray]:
    whole, sites, families = pedigrees.mice()
    rows = np.argsort(families, kind="stable")[:_MICE]
    matrix = standardised(whole.source.values[rows, ::_SNP_STEP])  # type: ignore[attr-defined]
    numbered = np.unique(families[rows], return_inverse=True)[1]
    return matrix, (sites[0][::_SNP_STEP], sites[1][::_SNP_STEP]), numbered, kinship_root(matrix)


def relatives(scenario: str, with_families: bool, rng: np.random.Generator) -> Verdicts:
    """As in all the mice, relatives lie in different folds even if the families are known."""
    matrix, sites, families, root = mice()
    y = draw_among_relatives(
        matrix, np.flatnonzero(matrix.inverse_scale), families, scenario, rng
    ).y
    problem, groups = Problem.of(matrix, y), families if with_families else None
    design = Design(covariates=problem.covariates, dependent=True)
    design.folds = assign_folds(matrix.n, 10, rng, None, groups)
    design.groups = families if with_families else design.groups
    contrasts = contrasts_of(problem, groups, root)
    mixture = fit_mixture(problem, assign_folds(matrix.n, 2, rng, None, groups), groups, 1)
    gwas = associate(problem, contrasts, genomes_of(contrasts, sites, mixture))
    chain, judge = of_the_chain(problem, design, root), partial(overall_verdict, design)
    return judge(chain), judge(gwas=gwas), judge(chain, gwas=gwas)


CASES: dict[str, Callable[[np.random.Generator], Verdicts]] = {
    **{
        f"{name}, {response}": partial(real_genes, name, response)
        for name in ("riboflavin", "khan")
        for response in ("permuted", "binary", "covariate", "planted")
    },
    **{
        design: partial(simulated_genes, design)
        for design in (
            "shallow class",
            "duplicates, undeclared",
            "cells, within donors, as a covariate",
        )
    },
    "families, known": partial(relatives, "family only", True),
    "families, withheld": partial(relatives, "family only", False),
    "families and loci": partial(relatives, "loci", True),
}


def claims(runs: int, seed: int, case: str) -> dict[str, object]:
    found = [CASES[case](generator(seed, case, run)) for run in range(runs)]
    shares = np.mean([[verdict.signal for verdict in three] for three in found], axis=0)
    doubted = np.mean([bool(chain.doubt) for chain, _, _ in found])
    names = "chain", "tests", "both"
    return {"case": case, **dict(zip(names, shares, strict=True)), "chain cannot judge": doubted}


def main(runs: int, seed: int, cases: list[str]) -> None:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        common.show("verdicts", [*pool.map(partial(claims, runs, seed), cases or CASES)])


if __name__ == "__main__":
    numbers = [*map(int, sys.argv[1:3]), *(60, 2013)[len(sys.argv[1:3]) :]]
    main(numbers[0], numbers[1], sys.argv[3:])
