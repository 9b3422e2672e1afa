"""Power, false share and calibration of the findings, beside susieR.

Usage: python findings.py [wide | RUNS [SEED [DESIGN ...]]].
"""

import sys
import time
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

MAIN = ["riboflavin", "khan", "mouse"]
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
        start, problem = time.perf_counter(), Problem.of(design(name), planted.y)
        contrasts = sample_contrasts(problem, None)
        found = select_findings(contrasts, 0.1)
        row = {"seconds": time.perf_counter() - start}
        row["power"], row["false"] = quality([f.features for f in found.findings], planted.active)
        if not name.startswith(("mouse", "human")):  # pedigrees.py does that for variants
            row["widespread"] = is_widespread(associate(problem, contrasts), found.findings)
        if rivals:
            scores, sets = next(rivals)
            row["susieR power"], row["susieR false"] = quality(sets, planted.active)
            if scenario in RANKED:
                every = total_scores(contrasts), path_scorer(matrix, "enet")(planted.y), scores
                for key, values in zip(
                    ("recall", "enet recall", "susieR recall"), every, strict=True
                ):
                    row[key] = recall_of_scores(values, planted.active).mean()
        rows.append({"design": name, "scenario": scenario, **row})
        findings += [
            {
                "kind": kind,
                "stated": f.probability,
                "true": np.isin(f.features, planted.active).any(),
            }
            for kind, sets in (("finding", found.findings), ("miss", found.misses))
            for f in sets
        ]
    print(name, scenario, pd.DataFrame(rows).mean(numeric_only=True).round(3).to_dict(), flush=True)
    return rows, findings


def main(runs: int = 20, seed: int = 2013, *designs: str) -> None:
    """The scenarios that only test the false share get half as many draws."""
    scenarios = dict.fromkeys([*RANKED, *POWER, *OTHERS, *DISTORTED, "wide module"])
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        counts = {s: runs if s in POWER else runs // 2 for s in scenarios}
        jobs = [pool.submit(cell, d, s, counts[s], seed) for s in counts for d in designs or MAIN]
        draws, findings = (pd.DataFrame([r for j in jobs for r in j.result()[k]]) for k in (0, 1))
    title = "_".join(["findings", *designs])
    common.show(title, draws.groupby(["design", "scenario"], sort=False).mean().reset_index())
    by_scenario = draws.groupby("scenario", sort=False).mean(numeric_only=True)
    common.show(f"{title}_by_scenario", by_scenario.reset_index())
    power = by_scenario.loc[list(POWER), ["power", "susieR power"]].mean()
    print(f"Power {power.iloc[0]:.3f}, {power.iloc[0] / power.iloc[1]:.2f} times susieR's")
    ranked = draws[draws.scenario.isin(RANKED)]
    lead = ranked.recall - ranked["enet recall"]
    print(f"Recall {ranked.recall.mean():.3f}, a lead of {lead.mean():.3f} ± {lead.sem():.3f}")
    bins = pd.cut(findings.stated, [0, 0.4999, 0.7, 0.9, 0.98, 1]).rename("probability")
    calibration = findings.groupby(["kind", bins], observed=True).agg(
        sets=("true", "size"), stated=("stated", "mean"), true=("true", "mean")
    )
    common.show(f"{title}_calibration", calibration.reset_index())


def wide(runs: int = 10, seed: int = 2013) -> None:
    """All features of three designs, of which the model can consider only some. Without susieR."""
    names = ("riboflavin-all", "lymphoma-all", "mouse-all")
    scenarios = ("noise", "two", "module", "loose")
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(cell, d, s, runs, seed) for s in scenarios for d in names]
        draws = pd.DataFrame([row for job in jobs for row in job.result()[0]])
    common.show(
        "findings_wide", draws.groupby(["design", "scenario"], sort=False).mean().reset_index()
    )


if __name__ == "__main__" and sys.argv[1:] == ["wide"]:
    wide()
elif __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])  # type: ignore[arg-type]
