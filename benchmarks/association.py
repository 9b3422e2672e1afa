"""The tests of variants: their power beside BOLT-LMM, their inflation, and their tails.

Usage: python association.py [power inflation tails]
"""

import shutil
import subprocess
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri_exp

import common
from clusterlasso.analyses.association.genome import genomes_of
from clusterlasso.design.dependence import dependent_samples
from clusterlasso.design.folds import assign_folds
from clusterlasso.design.relatives import Sketch, find_relatives
from clusterlasso.notes import Notes
from clusterlasso.numerics.matrix import Standardised
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.records.dataset import Sites
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.background import contrasts_of
from clusterlasso.statistics.feature_tests.mixed_model import Genome
from clusterlasso.statistics.feature_tests.regression import associate
from clusterlasso.statistics.groups import group_ratio
from clusterlasso.statistics.kinship import kinship_root
from clusterlasso.statistics.problem import Problem
from cohorts import Calls, Cohort, cohort

SEED, PEOPLE = 2026, 10_000
GENOME_WIDE, MEDIAN = chdtri(1, 5e-8), chdtri(1, 0.5)


def chi_squared(log10_p: np.ndarray) -> np.ndarray:
    return ndtri_exp(log10_p * np.log(10) - np.log(2)) ** 2


@workers()
def tested(
    matrix: Standardised, y: np.ndarray, sites: Sites, groups: np.ndarray | None, mixed: bool = True
) -> np.ndarray:
    """χ², as the workflow makes it but with two folds, which the tests do not use."""
    problem, n = Problem.of(matrix, y), matrix.n
    folds = assign_folds(n, 2, np.random.default_rng(0), problem.strata, groups)
    contrasts = contrasts_of(problem, groups, kinship_root(matrix) if mixed else None)
    data = contrasts[0].data
    genomes = [Genome.without_kinship(data, group_ratio(data.y, contrasts[0].background.groups))]
    if mixed:
        genomes = genomes_of(contrasts, sites, fit_mixture(problem, folds, groups, 1))
    return chi_squared(associate(problem, contrasts, genomes).log10_p)


def relatives_found(counts: np.ndarray) -> np.ndarray | None:
    """The groups that the workflow would make of samples without family ids."""
    sketch, rows = Sketch(genotypes=True), np.arange(len(counts))
    sketch.append(counts.astype(float))
    found, variables = find_relatives(sketch), Variables(rows, [*map(str, rows)], {}, {})
    alike = found.clear, found.likely
    return dependent_samples(variables, alike, rows, None, None, None, Notes())[0]


def power() -> None:
    """The whole default run on two cores, and the peers on two threads."""
    people, folder = cohort().of(slice(PEOPLE)), common.OUTPUT / "association"
    y, causes = people.trait("poly", np.random.default_rng(SEED))
    shutil.rmtree(folder, ignore_errors=True)
    people.write(folder / "cohort", y)
    names = [f"snp{j}" for j in causes]
    config = "datasets: {g: {features: cohort.bed, responses: [PHENO1]}}"
    seconds = common.run_workflow(folder, config)
    ours = pd.read_csv(folder / "results/g/screens/PHENO1/association.tsv", sep="\t", index_col=0)
    results = {"whole default run": (chi_squared(ours.log10_p[names].to_numpy()), seconds)}

    def run(command: str) -> float:
        with (folder / "peers.log").open("a") as log:
            words = command.split()
            return common.timed(lambda: subprocess.run(words, cwd=folder, stdout=log, check=True))[
                0
            ]

    seconds = run("plink2 --bfile cohort --glm allow-no-covars --threads 2 --out plink")
    plink = pd.read_csv(folder / "plink.PHENO1.glm.linear", sep="\t", index_col="ID")
    results["plink2 --glm"] = plink.T_STAT[names].to_numpy() ** 2, seconds
    # There are no reference LD scores for simulated people, so BOLT-LMM computes its own.
    seconds = run(
        "bolt --bfile cohort --phenoUseFam --lmm --LDscoresUseChip --numThreads 2 --verboseStats "
        "--statsFile bolt.tsv"
    )
    bolt = pd.read_csv(folder / "bolt.tsv", sep="\t", index_col="SNP")
    results["BOLT-LMM"] = bolt.CHISQ_BOLT_LMM[names].to_numpy(), seconds
    # The peers' χ² are squares of t or z, so ours is given as that too.
    squares = {"whole default run": ((ours.effect / ours.se)[names] ** 2).to_numpy()}
    rows = [
        {
            "tests": name,
            "mean χ² at the causes": squares.get(name, statistics).mean(),
            "causes found": (statistics > GENOME_WIDE).sum(),
            "seconds": seconds,
        }
        for name, (statistics, seconds) in results.items()
    ]
    common.show("association_power", rows)


def inflation(runs: int = 4) -> None:
    """The causes are on the odd chromosomes, and the inflation is that of the even ones."""
    rows = []
    for n in (2000, 6000):
        designs: dict[str, Callable[[np.random.Generator], Cohort]] = {
            "unrelated": lambda _, n=n: cohort().of(slice(n)),  # type: ignore[misc]
            "siblings": lambda rng, n=n: cohort().children(n // 4, 4, rng),  # type: ignore[misc]
            "two ancestries": lambda _, n=n: cohort(PEOPLE, 2).of(  # type: ignore[misc]
                np.arange(n) + (PEOPLE - n) // 2
            ),
        }
        for name, design in designs.items():
            people = design(np.random.default_rng(SEED))
            counts = people.counts
            matrix, groups = standardised(Calls(counts)), relatives_found(counts)
            even = people.sites[0] % 2 == 0
            for run in range(runs):
                rng, trait = np.random.default_rng([SEED, run]), ("poly", "dense")[run % 2]
                y, _ = people.trait(trait, rng, people.chromosomes % 2 == 1)
                y += people.population  # a standard deviation apart
                if name == "siblings":  # a shared environment, of a fifth of the variance
                    y += rng.normal(0, 0.5, n // 4).repeat(4)
                ours = tested(matrix, y, people.sites, groups)
                plain = tested(matrix, y, people.sites, None, mixed=False)
                row = {"samples": n, "design": name, "trait": trait}
                row["inflation"] = np.nanmedian(ours[even]) / MEDIAN
                row["by regression"] = np.nanmedian(plain[even]) / MEDIAN
                rows.append(row)
                print(row, flush=True)
    table = pd.DataFrame(rows).groupby(["samples", "design"], sort=False).mean(numeric_only=True)
    common.show("association_inflation", table.reset_index())


def tails(runs: int = 60, whole_runs: int = 4) -> None:
    """Null traits. Most draws do without the mixture, which then has nothing to subtract."""
    traits: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
        "normal": lambda rng, n: rng.normal(size=n),
        "log-normal": lambda rng, n: rng.lognormal(0, 1.5, n),
        "1% cases": lambda rng, n: rng.permutation(n) < n // 100,
    }
    rows = []
    for n in (2000, PEOPLE):
        people = cohort().of(slice(n))
        matrix = standardised(Calls(people.counts))
        for name, draw in traits.items():
            for run in range(runs):
                y, mixed = draw(np.random.default_rng([SEED, run]), n), run < whole_runs
                statistics = tested(matrix, y, people.sites, None, mixed)
                rates = {f"p < {p:g}": np.mean(statistics > chdtri(1, p)) / p for p in (1e-3, 1e-4)}
                rows.append({"samples": n, "trait": name} | rates)
            print(pd.DataFrame(rows[-runs:]).mean(numeric_only=True).to_dict(), flush=True)
    means = pd.DataFrame(rows).groupby(["samples", "trait"], sort=False).mean()
    common.show("association_tails", means.reset_index())


if __name__ == "__main__":
    for part in sys.argv[1:] or ["power", "inflation", "tails"]:
        globals()[part]()
