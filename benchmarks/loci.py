"""Do findings land on yeast's known genes, and do their intervals hold the truth?

Usage: python loci.py [RUNS [SEED]]
"""

import sys

import numpy as np
import pandas as pd
from bed_reader import open_bed

import common
from clusterlasso import ClusterScreen
from clusterlasso.analyses.fine_mapping.findings.regions import region_of
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.problem import Problem


def known_genes(bed: open_bed, X: np.ndarray) -> None:
    traits = pd.read_csv(common.data_file("yeast/samples.csv"), index_col=0).loc[bed.iid]
    rows = []
    for trait, genes in pd.read_csv(common.data_file("yeast/known_genes.tsv"), sep="\t").groupby(
        "trait"
    ):
        known = traits[trait].notna().to_numpy()
        findings = ClusterScreen().fit(X[known], traits[trait][known]).findings_
        for gene in genes.itertuples():
            away = np.maximum(gene.start - bed.bp_position, bed.bp_position - gene.end).clip(0)
            away = np.where(bed.chromosome == str(gene.chromosome), away, np.inf)
            nearest = min(findings, key=lambda finding: away[finding.features].min())
            rows.append(
                (
                    gene.gene,
                    away[nearest.features].min() / 1000,
                    len(nearest.features),
                    nearest.probability,
                )
            )
    common.show(
        "known_genes",
        pd.DataFrame(rows, columns=["gene", "distance (kb)", "markers", "probability"]),
    )


def intervals(X: np.ndarray, positions: np.ndarray, runs: int, seed: int) -> dict[str, float]:
    """One cause of a tenth of the variance: typed, for its effect, and left out, for its region."""
    effects, regions = [], []
    for run in range(runs):
        rng = generator(seed, "intervals", run)
        cause = rng.integers(X.shape[1])
        effect = 1 / X[:, cause].std()
        y = effect * X[:, cause] + 3 * rng.normal(size=len(X))
        effects += [
            min(abs(f.low), abs(f.high)) <= effect <= max(abs(f.low), abs(f.high))
            for f in ClusterScreen().fit(X, y).findings_
            if cause in f.features
        ]
        typed = np.arange(X.shape[1]) != cause
        data = Adjusted.of(Problem.of(X[:, typed], y))
        sites = (np.zeros(typed.sum()), positions[typed])
        for finding in ClusterScreen().fit(X[:, typed], y).findings_[:1]:
            region = region_of(Disequilibrium(data, GeneticMap(*sites)), finding.features)
            regions.append(region is not None and region[1] <= positions[cause] <= region[2])
    return {
        "findings": len(effects),
        "interval holds the effect": float(np.mean(effects)),
        "findings, cause untyped": len(regions),
        "region holds it": float(np.mean(regions)),
    }


def main(runs: int = 50, seed: int = 2013) -> None:
    bed = open_bed(common.data_file("yeast/yeast.bed"))
    X, second = bed.read(dtype="float64"), bed.chromosome == "2"
    known_genes(bed, X)
    mice, _, sites = common.mouse(slice(400))
    first = ((sites[0] == 1) & (sites[3] > 0)).to_numpy()
    designs = {
        "yeast, chromosome 2": (X[:400, second], bed.bp_position[second]),
        "mouse, chromosome 1": (mice[:, first], sites[3].to_numpy()[first]),
    }
    common.show(
        "intervals",
        [{"design": k} | intervals(*design, runs, seed) for k, design in designs.items()],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
