"""Human-like genotypes from msprime, with a polygenic trait, as PLINK 1 files."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path

import msprime
import numpy as np

CAUSES, HERITABILITY = 1000, 0.5
SEGMENT, SEGMENT_BASES = 5_000, 4_500_000  # the SNPs that are simulated together, and their span
TYPED = 1000  # of those, about as densely as on an array
CHROMOSOMES = 20
FOUNDERS = 200
COPIED, SWITCH_RATE = 10, 0.1  # after so many SNPs, a haplotype may copy another founder's


def _haplotypes(samples: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Common SNPs × twice the samples, and their positions."""
    ancestry = msprime.sim_ancestry(
        samples,
        population_size=10_000,
        sequence_length=SEGMENT_BASES,
        recombination_rate=1e-8,
        random_seed=seed,
    )
    trees = msprime.sim_mutations(
        ancestry, rate=1.25e-8, model=msprime.BinaryMutationModel(), random_seed=seed
    )
    rows: list[np.ndarray] = []
    positions = []
    for variant in trees.variants(copy=False):
        if 0.05 <= variant.genotypes.mean() <= 0.95 and len(rows) < SEGMENT:
            rows.append(variant.genotypes.astype(np.uint8))
            positions.append(int(variant.position) + 1)
    return np.array(rows), np.array(positions)


def _mosaic(samples: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Typed SNPs × samples, whose haplotypes copy stretches of a few hundred simulated ones."""
    founders, positions = (values[:: SEGMENT // TYPED] for values in _haplotypes(FOUNDERS, seed))
    rng, counts = np.random.default_rng(seed), np.empty((len(founders), samples), np.uint8)
    source = rng.integers(2 * FOUNDERS, size=2 * samples)
    for start in range(0, len(founders), COPIED):
        switching = rng.random(2 * samples) < SWITCH_RATE
        source[switching] = rng.integers(2 * FOUNDERS, size=np.count_nonzero(switching))
        block = founders[start : start + COPIED]
        maternal, paternal = block.take(source[::2], axis=1), block.take(source[1::2], axis=1)
        counts[start : start + COPIED] = maternal + paternal
    return counts, positions


def human_region(people: int = 500, snps: int = 1000) -> np.ndarray:
    """People × neighbouring SNPs, under 1 Mb."""
    haplotypes = _haplotypes(people, 1)[0][:snps]
    return (haplotypes[:, ::2] + haplotypes[:, 1::2]).T.astype(float)


def _packed(counts: np.ndarray) -> bytes:
    """PLINK's codes are 3, 2 and 0 for no copy, one and two."""
    codes = np.ascontiguousarray(3 - counts - (counts >> 1)).view("<u4")
    return (codes | codes >> 6 | codes >> 12 | codes >> 18).astype(np.uint8).tobytes()


def _chromosome(
    folder: Path, samples: int, segments: int, number: int
) -> tuple[np.ndarray, list[str]]:
    """Writes its .bed and .bim. Gives its genetic values, and its causes."""
    rng, values, causes = np.random.default_rng(number), np.zeros(samples), []
    is_cause = rng.permutation(segments * TYPED) < CAUSES // CHROMOSOMES
    prefix = folder / f"chr{number}"
    with prefix.with_suffix(".bed").open("wb") as bed, prefix.with_suffix(".bim").open("w") as bim:
        bed.write(b"l\x1b\x01")
        for k in range(segments):
            counts, places = _mosaic(samples, 1000 * number + k)
            names = [f"snp{number}_{k}_{j}" for j in range(len(counts))]
            bed.write(_packed(counts))
            for name, at in zip(names, places + 2 * k * SEGMENT_BASES, strict=True):
                bim.write(f"{number}\t{name}\t0\t{at}\tA\tG\n")
            for j in np.flatnonzero(is_cause[k * TYPED :][: len(counts)]):
                values += rng.normal() * (counts[j] - counts[j].mean()) / counts[j].std()
                causes.append(names[j])
    return values, causes


def simulate_genome(folder: Path, samples: int, snps: int) -> list[str]:
    """Writes the files unless they exist, and gives the causes. `samples` is a multiple of 4."""
    truth = folder / "causes.txt"
    if not truth.exists():
        folder.mkdir(parents=True, exist_ok=True)
        write = partial(_chromosome, folder, samples, snps // TYPED // CHROMOSOMES)
        with ProcessPoolExecutor(2) as pool:
            values, causes = zip(*pool.map(write, range(1, CHROMOSOMES + 1)), strict=True)
        genetic, noise = np.sum(values, axis=0), np.random.default_rng(0).normal(size=samples)
        y = genetic / genetic.std() * np.sqrt(HERITABILITY) + noise * np.sqrt(1 - HERITABILITY)
        lines = "".join(f"0 s{i} 0 0 0 {value:.6f}\n" for i, value in enumerate(y))
        for number in range(1, CHROMOSOMES + 1):
            (folder / f"chr{number}.fam").write_text(lines)
        truth.write_text("\n".join(chain(*causes)))
    return truth.read_text().split()
