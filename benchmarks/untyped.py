"""Do loci hold their causes, when those are not in the file? Beside the clumps of plink 1.9.

Usage: python untyped.py [SEED [DESIGN ...]]
"""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from bed_reader import to_bed
from scipy.special import chdtrc
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.posterior.contrasts import SampledContrast
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.numerics.views import standardised
from clusterlasso.records.screen import Region
from clusterlasso.statistics.background import Background
from clusterlasso.statistics.problem import Problem
from cohorts import Calls, cohort

# Each has its causes, the share of variance that they explain together, and its draws.
DESIGNS = {
    "10,000 people": (30, 0.4, 10),
    "2,000 people": (10, 0.4, 20),
    "human, sequenced": (3, 0.4, 50),
    "human, array": (3, 0.5, 50),
    "mice": (6, 0.3, 20),
    "yeast": (10, 0.5, 20),
}


class Genome(NamedTuple):
    counts: np.ndarray  # samples × variants
    chromosomes: np.ndarray
    positions: np.ndarray
    typed: np.ndarray  # if all are, any may be a cause, and is then removed


@cache
def genome(design: str) -> Genome:
    if design.endswith("people"):
        people = cohort().of(slice(int(design.split()[0].replace(",", ""))))
        counts = people.haplotypes.sum(axis=1, dtype=np.int8).T
        return Genome(counts, people.chromosomes, people.positions, people.typed)
    if design.startswith("human"):
        counts, positions = common.human_chromosome()
        typed = np.arange(len(positions)) % (10 if design.endswith("array") else 1) == 0
        return Genome(counts, np.full(len(positions), 22), positions, typed)
    X, _, sites = common.mouse(slice(None)) if design == "mice" else common.panel(design)
    placed = sites.reset_index().loc[lambda rows: rows[3] > 0].sort_values([0, 3])
    counts, typed = X[:, placed.index].round().astype(np.int8), np.ones(len(placed), bool)
    return Genome(counts, placed[0].to_numpy(int), placed[3].to_numpy(int), typed)


def draw(design: str, seed: int, run: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A trait with normal effects, its causes, and the variants that are in the file."""
    (count, explained, _), (counts, *_, typed) = DESIGNS[design], genome(design)
    rng = generator(seed, design, run)
    causes = rng.choice(np.flatnonzero(typed if typed.all() else ~typed), count, replace=False)
    genetic = counts[:, causes] @ (rng.normal(size=count) / counts[:, causes].std(axis=0))
    noise = rng.normal(size=len(genetic)) * np.sqrt(1 / explained - 1)
    return genetic / genetic.std() + noise, causes, np.setdiff1d(np.flatnonzero(typed), causes)


def plink_files(design: str) -> str:
    prefix = common.OUTPUT / "untyped" / "".join(filter(str.isalnum, design))
    if not prefix.with_suffix(".bed").exists():
        prefix.parent.mkdir(parents=True, exist_ok=True)
        counts, chromosomes, positions, _ = genome(design)
        properties = {"chromosome": chromosomes, "bp_position": positions}
        to_bed(prefix.with_suffix(".bed"), counts, properties | {"sid": range(len(positions))})
    return str(prefix)


def clumps(design: str, run: int, kept: np.ndarray, contrast: SampledContrast) -> list[Region]:
    """Of tests that allow for kinship and pass Bonferroni's 5%. The mice get a wider window."""
    data, prefix, whole = contrast.data, plink_files(design), genome(design)
    point = Background.of(data, None, contrast.background.kinship_root).likeliest(data.y)
    weighted = point.unwhiten(point.whiten(data.y))
    z2 = data.matrix.products(weighted[None])[0].astype(float) ** 2
    probes = point.whiten(data.take(np.arange(0, len(kept), len(kept) // 200)))
    z2 /= np.square(probes).sum(axis=1).mean() * np.square(point.whiten(data.y)).mean()
    out = f"{prefix}_{run}"
    pd.DataFrame({"SNP": kept, "P": chdtrc(1, z2)}).to_csv(f"{out}.p", sep="\t", index=False)
    command = f"--clump {out}.p --clump-p1 {0.05 / len(kept)} --out {out} --threads 1 --memory 1000"
    command += " --clump-kb 10000" * (design == "mice")
    finished = subprocess.run(
        ["plink1.9", "--bfile", prefix, *command.split()], check=True, capture_output=True
    )
    if b"clumps formed" not in finished.stdout and b"clump formed" not in finished.stdout:
        return []
    regions = []
    for row in pd.read_csv(f"{out}.clumped", sep=r"\s+").itertuples():
        members = [row.SNP, *(int(j.split("(")[0]) for j in row.SP2.split(",") if j != "NONE")]
        positions = whole.positions[members]
        regions.append((str(row.CHR), positions.min(), positions.max()))
    return regions


def tally(regions: list[Region], design: str, causes: np.ndarray) -> dict[str, object]:
    """A region that holds no cause counts for the nearest one on its chromosome."""
    whole = genome(design)
    chromosomes, positions = whole.chromosomes[causes].astype(str), whole.positions[causes]
    gaps = np.array(
        [
            np.where(chromosomes == name, np.maximum(start - positions, positions - end), np.inf)
            for name, start, end in regions
        ]
    ).reshape(len(regions), len(causes))
    nearest = [row.argmin() for row in gaps if np.isfinite(row.min())]
    return {
        "regions": len(regions),
        "holding": int((gaps <= 0).any(axis=1).sum()),
        "causes found": len({*nearest, *np.flatnonzero((gaps <= 0).any(axis=0))}),
        "causes held": int((gaps <= 0).any(axis=0).sum()),
        "widths": [(end - start) / 1000 for _, start, end in regions],
    }


def one(design: str, seed: int, run: int) -> list[dict[str, object]]:
    whole, (y, causes, kept) = genome(design), draw(design, seed, run)
    sites = whole.chromosomes[kept], whole.positions[kept]
    problem = Problem.of(standardised(Calls(whole.counts[:, kept])), y)
    contrasts = sample_contrasts(problem, None, sites=sites, fdr=0.1)
    found = select_findings(contrasts, 0.1, sites)
    methods = {
        "loci": [locus.region for locus in found.loci if locus.region],
        "findings": [finding.region for finding in found.findings if finding.region],
        "plink --clump": clumps(design, run, kept, contrasts[0]),
    }
    return [
        {"design": design, "method": method} | tally(regions, design, causes)
        for method, regions in methods.items()
    ]


def main(seed: int = 2013, *designs: str) -> None:
    rows = []
    for design in designs or DESIGNS:
        plink_files(design)
        with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
            jobs = [pool.submit(one, design, seed, run) for run in range(DESIGNS[design][2])]
            rows += [row for job in jobs for row in job.result()]
    totals = pd.DataFrame(rows).groupby(["design", "method"], sort=False).sum()
    totals["hold a cause"] = totals.pop("holding") / totals.regions
    totals["for each cause found"] = totals.regions / totals["causes found"]
    totals["median width (kb)"] = totals.pop("widths").map(np.median)
    common.show("untyped_in_full", totals.reset_index())
    ours, theirs = (totals.xs(method, level="method") for method in ("loci", "plink --clump"))
    table = ours.drop(columns=["causes found", "causes held"]).rename(columns={"regions": "loci"})
    table["plink's clumps that hold one"] = theirs["hold a cause"]
    common.show("untyped", table.reset_index())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])  # type: ignore[arg-type]
