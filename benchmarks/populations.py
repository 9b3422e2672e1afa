"""Mixed ancestry and families: are the loci narrow, and is the structure told rightly?

Usage: python populations.py [DRAWS]
"""

import sys
from functools import cache

import numpy as np
import pandas as pd
from bed_reader import open_bed

import common
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.polygenic.structure import followed_structure
from clusterlasso.analyses.polygenic.wording import is_bred
from clusterlasso.analyses.simulation.planting import generator
from clusterlasso.numerics.views import standardised
from clusterlasso.records.dataset import Design, Sites
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.components import component_axes
from clusterlasso.statistics.problem import Problem

SEED, CAUSES, MOST_VARIANTS = 2028, 4, 5000
MIXED, FAMILIES = "1000 Genomes", "Soybean families"


@cache
def population(name: str) -> tuple[np.ndarray, Sites, np.ndarray]:
    """Standardised genotypes, their sites, and the top ten components with variance 1."""
    if name == MIXED:
        bed = open_bed(common.data_file("ancestry/1kg.bed"))
        X, sites = bed.read(dtype="float64"), (bed.chromosome, bed.bp_position.astype(int))
    else:
        table = pd.read_csv(common.data_file("soy/genotypes.csv.gz"), index_col=0)
        table = table.loc[:, table.isna().mean() <= 0.5].iloc[:, ::2]
        places = pd.read_csv(common.data_file("soy/markers.tsv"), sep="\t", index_col=0)
        places = places.loc[table.columns]
        X, sites = (
            table.to_numpy(float),
            (places.chromosome.to_numpy(str), places.position.to_numpy()),
        )
    kept = np.flatnonzero(np.nanstd(X, axis=0) > 0.2)[:MOST_VARIANTS]
    X = np.nan_to_num((X[:, kept] - np.nanmean(X[:, kept], axis=0)) / np.nanstd(X[:, kept], axis=0))
    return X, (sites[0][kept], sites[1][kept]), component_axes(X, 10)[1] * len(X) ** 0.5


def environment(name: str, rng: np.random.Generator) -> np.ndarray:
    """Of variance 1: the first component of the people, or a value for each family."""
    if name == MIXED:
        return population(name)[2][:, 0]
    families = pd.read_csv(common.data_file("soy/traits.csv")).family.to_numpy()
    values = rng.normal(size=families.max() + 1)[families]
    return values / values.std()


def loci(name: str, draws: int) -> list[dict[str, object]]:
    """The causes are typed in the people, whose SNPs are thinned, and not in the soybeans."""
    (X, sites, components), rows = population(name), []
    for draw in range(draws):
        rng = generator(SEED, name, draw)
        causes = rng.choice(X.shape[1], CAUSES, replace=False)
        y = 0.3 * X[:, causes].sum(axis=1) + 0.7 * environment(name, rng) + rng.normal(size=len(X))
        typed = np.setdiff1d(np.arange(X.shape[1]), causes if name == FAMILIES else [])
        seen = sites[0][typed], sites[1][typed]
        for count in (0, 10):
            problem = Problem.of(X[:, typed], y, components[:, :count])
            found = select_findings(sample_contrasts(problem, None, sites=seen, fdr=0.1), 0.1, seen)
            for chromosome, start, end in (locus.region for locus in found.loci if locus.region):
                at = sites[1][causes[sites[0][causes] == chromosome]]
                rows.append((count, (end - start) / 1e6, ((start <= at) & (at <= end)).any()))
    table = pd.DataFrame(rows, columns=["count", "width", "holds"])
    return [
        {
            "population": name,
            "components as covariates": count,
            "loci": len(some),
            "hold a cause": some.holds.sum(),
            "median width (Mb)": some.width.median(),
            "widest (Mb)": some.width.max(),
        }
        for count, some in table.groupby("count")
    ]


def structure(name: str, trait: str, draws: int) -> dict[str, object]:
    (X, sites, _), rows = population(name), []
    matrix, folds = standardised(X), np.random.default_rng(SEED).permutation(len(X)) % 5
    for draw in range(draws):
        rng = generator(SEED, name + trait, draw)
        genetic = X @ (rng.normal(size=X.shape[1]) * (rng.random(X.shape[1]) < 0.1))
        signal = {
            "environment": environment(name, rng),
            "polygenic": genetic / genetic.std(),
            "noise": 0,
        }
        problem = Problem.of(matrix, signal[trait] + rng.normal(size=len(X)))
        mixture = fit_mixture(problem, folds, None, draw)
        design = Design(covariates=problem.covariates, folds=folds)
        found = followed_structure(problem, design, sites[0], mixture, draw)
        rows.append(
            {
                "warned": bool(found and not is_bred(found)),
                "called structure alone": bool(found and found.is_all),
                "heritability": mixture.heritability.estimate,
                "without the components": found.heritability.estimate if found else np.nan,
            }
        )
    return {"population": name, "trait": trait} | pd.DataFrame(rows).mean().round(2).to_dict()


def main(draws: int = 5) -> None:
    names, traits = (MIXED, FAMILIES), ("environment", "polygenic", "noise")
    common.show("structure", [structure(n, trait, draws) for n in names for trait in traits])
    common.show("structured_loci", [row for name in names for row in loci(name, draws)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
