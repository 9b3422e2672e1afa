"""Findings and association among related mice, as a default run makes them.

Usage: python pedigrees.py [RUNS [SEED]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import chdtri
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.association.genome import genomes_of
from clusterlasso.analyses.association.peaks import find_peaks
from clusterlasso.analyses.association.widespread import widespread
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.design.dependence import dependent_samples
from clusterlasso.design.folds import assign_folds
from clusterlasso.design.relatives import Sketch, find_relatives
from clusterlasso.notes import Notes
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.views import standardised
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.records.dataset import Sites
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.disequilibrium import Disequilibrium
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.genetic_map import GeneticMap
from clusterlasso.statistics.problem import Problem
from scenarios import draw_among_relatives


@cache
def mice() -> tuple[Standardised, Sites, np.ndarray]:
    """The placed SNPs, their sites, and each mouse's FID."""
    X, _, sites = common.mouse(slice(None))
    placed = (sites[3] > 0).to_numpy()
    pedigrees = pd.read_csv(common.data_file("mouse/mouse_hs1940.fam"), sep="\t", header=None)[0]
    chromosomes, positions = sites[[0, 3]].to_numpy(int)[placed].T
    return standardised(X[:, placed]), (chromosomes, positions), pedigrees.to_numpy()


@cache
def grouping(with_fid: bool) -> tuple[np.ndarray | None, bool]:
    matrix, _, pedigrees = mice()
    sketch, rows = Sketch(genotypes=True), np.arange(matrix.n)
    sketch.append(matrix.source.values)  # type: ignore[attr-defined]
    variables = Variables(
        rows, [*map(str, rows)], {"FID": [*map(str, pedigrees)]} if with_fid else {}, {}
    )
    relatives = find_relatives(sketch)
    alike = relatives.clear, relatives.likely
    groups, _, dependent = dependent_samples(variables, alike, rows, None, None, None, Notes())
    return groups, dependent


def one(scenario: str, with_fid: bool, run: int, seed: int) -> dict[str, object]:
    (matrix, sites, pedigrees), (groups, _) = mice(), grouping(with_fid)
    rng, even = generator(seed, scenario, run), sites[0] % 2 == 0
    numbered = np.unique(pedigrees, return_inverse=True)[1]
    planted = draw_among_relatives(matrix, np.flatnonzero(~even), numbered, scenario, rng)
    problem = Problem.of(matrix, planted.y)
    contrasts = sample_contrasts(problem, groups, fdr=0.1)
    record = select_findings(contrasts, 0.1, sites)
    mixture = fit_mixture(problem, assign_folds(matrix.n, 10, rng, None, groups), groups, seed)
    found, association = (
        record.findings,
        associate(problem, contrasts, genomes_of(contrasts, sites, mixture)),
    )
    every = find_peaks(association, Disequilibrium(contrasts[0].data, GeneticMap(*sites)))
    peaks = [peak.lead for peak in every if not peak.locus(record.loci, sites[1])]
    return {
        "scenario": scenario + ", FID withheld" * (not with_fid),
        "findings": len(found),
        "of the 5 loci": sum(any(j in f.features for f in found) for j in planted.active),
        "peaks without a locus": len(peaks),
        "either, on even chromosomes": even[[*peaks, *(f.features[0] for f in found)]].sum(),
        "inflation there": chdtri(1, np.median(association.p_value[even])) / chdtri(1, 0.5),
        "called widespread": widespread(association, found, sites) > 0,
    }


def main(runs: int = 6, seed: int = 2013) -> None:
    cells = [("family only", True, runs), ("loci", True, runs), ("family only", False, runs // 2)]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        jobs = [
            pool.submit(one, s, fid, run, seed) for s, fid, count in cells for run in range(count)
        ]
        table = pd.DataFrame([job.result() for job in jobs])
    common.show("relatives", table.groupby("scenario", sort=False).mean().reset_index())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
