"""How often the heritability's interval holds the truth, and the mice's beside GEMMA's.

Usage: python heritability.py [RUNS]
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import to_bed
from msgspec import structs
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

import common
from clusterlasso import cross_validate
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.views import standardised
from cohorts import Calls, cohort

SEED = 2026
# Each has its design, its causes, its heritability, and its share of cases if it is binary.
CELLS = [
    ("wheat", 0, 0.0, None),
    ("wheat", 10, 0.2, None),
    ("wheat", 1000, 0.5, None),
    ("wheat", 100, 0.85, None),
    ("wheat", 100, 0.5, 0.3),
    ("riboflavin", 5, 0.5, None),
    ("riboflavin", 1000, 0.5, None),
    ("people", 30, 0.3, None),
    ("people", 1000, 0.5, None),
]


@cache
def design(name: str) -> Standardised:
    if name == "people":  # 5,000 of them, and two chromosomes
        return standardised(Calls(cohort().of(slice(5000)).counts[:, :3000]))
    X = common.panel(name)[0] if name == "wheat" else common.top_variance(common.riboflavin()[0])
    return standardised(X)


def draw(cell: int, run: int) -> dict[str, object]:
    name, count, truth, cases = CELLS[cell]
    matrix, rng = design(name), np.random.default_rng([SEED, cell, run])
    y = rng.normal(size=matrix.n) * np.sqrt(1 - truth)
    if count:
        genetic = rng.normal(size=count) @ matrix.take(rng.choice(matrix.p, count, replace=False))
        y += genetic / genetic.std() * np.sqrt(truth)
    if cases:  # the observed scale, by Dempster and Lerner (1950)
        y = y > np.quantile(y, 1 - cases)
        truth *= np.exp(-(ndtri(cases) ** 2)) / (2 * np.pi * cases * (1 - cases))
    found = cross_validate(matrix, y, "mixture").heritability
    assert found
    return {
        "design": name,
        "causes": count,
        "binary": bool(cases),
        "truth": round(truth, 2),
        "estimate": found.estimate,
        "width": found.high - found.low,
        "held": found.low <= truth <= found.high,
    }


def gemma(X: np.ndarray, y: np.ndarray) -> list[float]:
    """Its estimate and standard error, from the standardised kinship."""
    with tempfile.TemporaryDirectory() as folder:
        to_bed(Path(folder, "m.bed"), X.round(), {"pheno": y.astype(str)})
        for flags in ("-gk 2 -o k", "-k output/k.sXX.txt -lmm 1 -o a"):
            command = ["gemma", "-bfile", "m", *flags.split()]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        lines = Path(folder, "output/a.log.txt").read_text().splitlines()
    return [float(line.split()[-1]) for line in lines if "pve" in line]


def mice() -> None:
    X, traits, _ = common.panel("mouse")
    rows = []
    for trait in traits:
        known, y = traits[trait].notna().to_numpy(), traits[trait].dropna()
        for groups in (None, y.index.to_numpy()):
            found = cross_validate(X[known], y, "mixture", groups=groups).heritability
            assert found
            rows.append({"trait": trait + ", with families" * (groups is not None)})
            rows[-1] |= structs.asdict(found)
        rows[-2]["GEMMA"], rows[-2]["its standard error"] = gemma(X[known], y.to_numpy())
    common.show("heritability_mice", rows)


def main(runs: int = 30) -> None:
    mice()
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [pool.submit(draw, cell, run) for cell in range(len(CELLS)) for run in range(runs)]
        table = pd.DataFrame([job.result() for job in jobs])
    by_cell = table.groupby(["design", "causes", "binary", "truth"], sort=False).mean()
    common.show("heritability_by_scenario", by_cell.reset_index())
    shares = {
        "interval holds the truth": table.held.mean(),
        "in the worst scenario": by_cell.held.min(),
    }
    common.show("heritability", [{"traits": len(table)} | shares])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
