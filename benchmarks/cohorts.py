"""A cohort of simulated people with human-like linkage, and polygenic traits for it.

It has 40 independent segments of 4 Mb on 20 chromosomes. Each segment has 1,000 SNPs from msprime
with a minor allele frequency of at least 0.015, of which a random three quarters are typed.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import msprime
import numpy as np
from bed_reader import to_bed

import common
from clusterlasso.storage.codes import CALLS

SEGMENTS, CHROMOSOMES, SEGMENT_SNPS, SEGMENT_BASES = 40, 20, 1000, 4_000_000
LEAST_FREQUENCY, TYPED_SHARE = 0.015, 0.75
# Each has its causes, whether they are typed, and its heritability.
TRAITS = {"poly": (100, True, 0.5), "dense": (3000, True, 0.5), "untyped": (30, False, 0.4)}


class Cohort(NamedTuple):
    haplotypes: np.ndarray  # SNPs × 2 × people
    chromosomes: np.ndarray
    positions: np.ndarray
    typed: np.ndarray
    population: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        """People × typed SNPs."""
        return self.haplotypes[self.typed].sum(axis=1, dtype=np.int8).T

    @property
    def sites(self) -> tuple[np.ndarray, np.ndarray]:
        return self.chromosomes[self.typed], self.positions[self.typed]

    def of(self, people: slice | np.ndarray) -> "Cohort":
        return self._replace(
            haplotypes=self.haplotypes[..., people], population=self.population[people]
        )

    def genetic_values(self, causes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Of variance 1, from normal effects of the standardised causes."""
        values = self.haplotypes[causes].sum(axis=1, dtype=np.float32)
        total = (rng.normal(size=len(causes)) / np.maximum(values.std(axis=1), 1e-9)) @ values
        return (total - total.mean()) / total.std()

    def trait(
        self, name: str, rng: np.random.Generator, allowed: np.ndarray | bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its values, and its causes among the `allowed` SNPs."""
        count, typed, heritability = TRAITS[name]
        causes = rng.choice(np.flatnonzero((self.typed == typed) & allowed), count, replace=False)
        genetic = self.genetic_values(causes, rng) * np.sqrt(heritability)
        return genetic + rng.normal(size=len(genetic)) * np.sqrt(1 - heritability), causes

    def children(self, count: int, size: int, rng: np.random.Generator) -> "Cohort":
        """So many sibships of this size, whose parents are the first people. Segments are
        inherited whole."""
        shape = len(self.haplotypes), 2, count * size
        haplotypes, sibship = np.empty(shape, np.int8), np.arange(count * size) // size
        for start in range(0, len(haplotypes), SEGMENT_SNPS):
            segment = slice(start, start + SEGMENT_SNPS)
            for parent in range(2):
                copy = rng.integers(2, size=len(sibship))
                haplotypes[segment, parent] = self.haplotypes[segment][
                    :, copy, 2 * sibship + parent
                ]
        return self._replace(haplotypes=haplotypes, population=np.zeros(len(sibship), int))

    def write(self, prefix: Path, y: np.ndarray) -> None:
        """As PLINK 1 files, without family ids."""
        prefix.parent.mkdir(parents=True, exist_ok=True)
        properties = {
            "iid": [f"s{i}" for i in range(len(y))],
            "pheno": [f"{value:.6f}" for value in y],
            "sid": [f"snp{j}" for j in np.flatnonzero(self.typed)],
            "chromosome": self.chromosomes[self.typed],
            "bp_position": self.positions[self.typed],
            "allele_1": ["A"] * self.typed.sum(),
            "allele_2": ["G"] * self.typed.sum(),
        }
        to_bed(prefix.with_suffix(".bed"), self.counts, properties)


class Calls:
    """Counts as the workflow's jobs see them: a source of packed calls, with none missing."""

    block_width, bits, step = 1000, CALLS.bits, CALLS.step

    def __init__(self, counts: np.ndarray) -> None:
        self.counts, self.shape, self.fill = counts, counts.shape, np.zeros(counts.shape[1])
        self._codes = CALLS.encode(counts.T)

    def block(self, index: int) -> np.ndarray:
        start = index * self.block_width
        return np.ascontiguousarray(self.counts[:, start : start + self.block_width])

    def codes(self, rows: np.ndarray) -> np.ndarray:
        return self._codes[rows]


def _segment(people: int, populations: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    demography = msprime.Demography.isolated_model([10_000] * populations)
    if populations > 1:  # 2,000 generations apart, which gives an F_ST of about 0.1
        demography.add_population(name="ancestors", initial_size=10_000)
        demography.add_population_split(2000, derived=["pop_0", "pop_1"], ancestral="ancestors")
    ancestry = msprime.sim_ancestry(
        dict.fromkeys(range(populations), people // populations),
        demography=demography,
        sequence_length=SEGMENT_BASES,
        recombination_rate=1e-8,
        random_seed=seed,
    )
    # A low rate of mutation thins the SNPs evenly.
    trees = msprime.sim_mutations(
        ancestry, rate=2e-9, model=msprime.BinaryMutationModel(), random_seed=seed
    )
    rows, positions = [], []
    for variant in trees.variants(copy=False):
        if LEAST_FREQUENCY <= variant.genotypes.mean() <= 1 - LEAST_FREQUENCY:
            rows.append(variant.genotypes.astype(np.int8))
            positions.append(int(variant.position) + 1)
    kept = np.sort(np.random.default_rng(seed).choice(len(rows), SEGMENT_SNPS, replace=False))
    haplotypes = np.array(rows)[kept].reshape(SEGMENT_SNPS, people, 2).swapaxes(1, 2)
    return haplotypes, np.array(positions)[kept]


@cache
def cohort(people: int = 12_000, populations: int = 1) -> Cohort:
    """Simulated once, and kept in benchmarks/output."""
    path = common.OUTPUT / "genomes" / f"cohort_{people}_{populations}.npz"
    if not path.exists():
        with ProcessPoolExecutor(2) as pool:
            parts = list(pool.map(partial(_segment, people, populations), range(1, SEGMENTS + 1)))
        haplotypes, positions = map(np.concatenate, zip(*parts, strict=True))
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, bits=np.packbits(haplotypes, axis=2), positions=positions)
    stored, segments = np.load(path), np.arange(SEGMENTS).repeat(SEGMENT_SNPS)
    chromosomes, place = np.divmod(segments, SEGMENTS // CHROMOSOMES)
    return Cohort(
        haplotypes=np.unpackbits(stored["bits"], axis=2, count=people).view(np.int8),
        chromosomes=chromosomes + 1,
        positions=stored["positions"] + place * 10 * SEGMENT_BASES,
        typed=np.random.default_rng(0).permutation(len(segments)) < TYPED_SHARE * len(segments),
        population=np.arange(people) * populations // people,
    )
