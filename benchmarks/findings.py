"""Power, false share and calibration of the findings, beside susieR.

Usage: python findings.py [planted | wide | steadiness ...]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.differential.section import is_widespread
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.posterior.contrasts import total_scores
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.simulation.metrics import recall_of_scores
from clusterlasso.analyses.simulation.planting import generator, path_scorer
from clusterlasso.numerics.views import standardised
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.problem import Problem
from genomes import human_region
from scenarios import DISTORTED, OTHERS, POWER, draw

MATRICES, RUNS, SEED, FDR = ("riboflavin", "khan", "mouse", "lymphoma", "human"), 20, 2013, 0.1
RANKED = ("module", "scattered", "triples")


@cache
def design(name: str) -> np.ndarray:
    others = {
        "lymphoma": lambda: common.top_variance(common.lymphoma()),
        "human": human_region,
        "riboflavin-all": lambda: common.riboflavin()[0],
        "lymphoma-all": common.lymphoma,
        "mouse-all": lambda: common.mouse(slice(400))[0],
    }
    return others[name]() if name in others else common.screening_designs()[name]


def quality(sets: list[np.ndarray], active: np.ndarray) -> tuple[float, float]:
    """Resolution-adjusted power, and the false share."""
    true = [1 / len(members) for members in sets if np.isin(members, active).any()]
    return sum(true) / max(len(active), 1), 1 - len(true) / len(sets) if sets else 0.0


def cell(name: str, scenario: str, runs: int, seed: int) -> tuple[list[dict], list[dict]]:
    """A row for each draw, and one for each finding and near miss."""
    matrix = standardised(design(name))
    draws = [draw(matrix, scenario, generator(seed, scenario, run)) for run in range(runs)]
    rivals = (
        zip(
            *common.susie(matrix.take(np.arange(matrix.p)), [planted.y for planted in draws]),
            strict=True,
        )
        if scenario in (*POWER, "confounded") and not name.endswith("-all")
        else None
    )
    rows, findings = [], []
    for planted in draws:
        problem = Problem.of(design(name), planted.y)
        contrasts, row = sample_contrasts(problem, None, fdr=FDR), dict[str, float]()
        found = select_findings(contrasts, FDR)
        row["power"], row["false share"] = quality(
            [f.features for f in found.findings], planted.active
        )
        if not name.startswith(("mouse", "human")):  # pedigrees.py does that for variants
            row["widespread"] = is_widespread(associate(problem, contrasts), found.findings)
        if rivals:
            scores, sets = next(rivals)
            row["susieR's power"], row["susieR's false share"] = quality(sets, planted.active)
            if scenario in RANKED:
                every = total_scores(contrasts), path_scorer(matrix, "enet")(planted.y), scores
                for key, values in zip(
                    ("recall", "elastic net's recall", "susieR's recall"), every, strict=True
                ):
                    row[key] = recall_of_scores(values, planted.active).mean()
        rows.append({"matrix": name, "scenario": scenario, **row})
        findings += [
            {
                "sets": kind,
                "stated": f.probability,
                "true": np.isin(f.features, planted.active).any(),
            }
            for kind, sets in (("findings", found.findings), ("nearest misses", found.misses))
            for f in sets
        ]
    print(name, scenario, pd.DataFrame(rows).mean(numeric_only=True).round(3).to_dict(), flush=True)
    return rows, findings


def planted() -> None:
    """The scenarios that only test the false share get half as many draws."""
    scenarios = dict.fromkeys([*RANKED, *POWER, *OTHERS, *DISTORTED, "wide module"])
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        counts = {s: RUNS if s in POWER else RUNS // 2 for s in scenarios}
        jobs = [pool.submit(cell, m, s, counts[s], SEED) for s in counts for m in MATRICES]
        draws, findings = (pd.DataFrame([r for j in jobs for r in j.result()[k]]) for k in (0, 1))
    cells = draws.groupby(["matrix", "scenario"], sort=False).mean().reset_index()
    common.show("findings_by_scenario", cells)
    of_power = cells[cells.scenario.isin(POWER)].groupby("matrix", sort=False)
    columns = ["power", "susieR's power", "false share", "susieR's false share"]
    worst = cells.groupby("matrix")["false share"].max().rename("ours in the worst scenario")
    common.show("findings", of_power[columns].mean().join(worst).reset_index())
    common.show("findings_recall", of_power[[*cells.filter(like="recall")]].mean().reset_index())
    bins = pd.cut(findings.stated, [0, 0.4999, 0.7, 0.9, 0.98, 1]).rename("bin")
    calibration = findings.groupby(["sets", bins], observed=True).agg(
        number=("true", "size"), stated=("stated", "mean"), true=("true", "mean")
    )
    common.show("findings_calibration", calibration.reset_index().drop(columns="bin"))


def wide() -> None:
    """All features of three matrices, of which the model can consider only some. Without susieR."""
    names = ("riboflavin-all", "lymphoma-all", "mouse-all")
    scenarios = ("noise", "two", "module", "loose")
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(cell, d, s, RUNS // 2, SEED) for s in scenarios for d in names]
        draws = pd.DataFrame([row for job in jobs for row in job.result()[0]])
    means = draws.groupby(["matrix", "scenario"], sort=False).mean()
    common.show("findings_wide", means.reset_index())


def steadiness() -> None:
    """Between seeds, with the chains ending as they do and with every probability polished."""
    cases = [(name, s, run) for name in MATRICES[:3] for s in RANKED for run in range(2)]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = [row for some in pool.map(_between_seeds, cases) for row in some]
    variances = pd.DataFrame(rows).groupby("chains", sort=False).mean()
    table = np.sqrt(variances.drop(columns="sweeps")).assign(sweeps=variances.sweeps)
    common.show("findings_steadiness", table.reset_index())


def _between_seeds(case: tuple[str, str, int], seeds: int = 4) -> list[dict]:
    """The variances of the probabilities of the first seed's findings, and of the larger PIPs."""
    name, scenario, run = case
    y = draw(standardised(design(name)), scenario, generator(SEED, scenario, run)).y
    problem, rows = Problem.of(design(name), y), []
    for chains, fdr in {"As they are": FDR, "With all polished": None}.items():
        contrasts = [sample_contrasts(problem, None, seed, fdr=fdr) for seed in range(seeds)]
        posteriors = [contrast.posteriors[0] for (contrast,) in contrasts]
        findings = select_findings(contrasts[0], FDR).findings
        sets = [np.isin(posteriors[0].candidates, f.features).nonzero()[0] for f in findings]
        inclusions = [posterior.inclusions for posterior in posteriors]
        stated = [[one.estimate(one.any_of(s)).probability for s in sets] for one in inclusions]
        pips = np.array([one.probabilities for one in inclusions])
        figures = {"findings": np.array(stated), "PIPs over 0.1": pips[:, pips.mean(axis=0) > 0.1]}
        spreads = {
            k: v.var(axis=0, ddof=1).mean() if v.size else np.nan for k, v in figures.items()
        }
        rows.append(
            {"chains": chains, **spreads, "sweeps": np.mean([i.sweeps for i in inclusions])}
        )
    return rows


if __name__ == "__main__":
    for part in sys.argv[1:] or ["planted", "wide", "steadiness"]:
        globals()[part]()
