"""Whole default runs. Usage: python scale.py [cohort yeast biobank]"""

import os
import sys
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pgenlib import PgenWriter

import cohorts
import common
from genomes import CHROMOSOMES, simulate_genome

GENOMES = common.OUTPUT / "genomes"
BIOBANK_SAMPLES, BIOBANK_SNPS = 400_000, 700_000
AS_RELEASED = "\nclusterings: {tight: null, loose: null}"
FRACTIONAL = 0.2  # of the dosages


class Declared(NamedTuple):
    """A job, as Snakemake printed it."""

    inputs: set[str]
    outputs: set[str]
    megabytes: float


def declared_jobs(log: Path) -> dict[str, Declared]:
    jobs = {}
    for entry in log.read_text().split("rule ")[1:]:
        fields = dict(line.strip().partition(": ")[::2] for line in entry.splitlines()[::-1])
        if {"input", "output", "log", "resources"} <= fields.keys():
            name = fields["log"].split("logs/")[1].removesuffix(".log").replace("/screens/", "/")
            resources = dict(pair.split("=") for pair in fields["resources"].split(", "))
            inputs, outputs = ({*fields[key].split(", ")} for key in ("input", "output"))
            jobs[name] = Declared(inputs, outputs, float(resources["mem_mb"]))
    return jobs


def longest_chain(jobs: dict[str, Declared], seconds: dict[str, float]) -> list[str]:
    """Of jobs that each wait for the one before."""

    def length(chain: list[str]) -> float:
        return sum(seconds[job] for job in chain)

    @cache
    def ending_in(job: str) -> list[str]:
        earlier = [other for other in jobs if jobs[other].outputs & jobs[job].inputs]
        return [*max(map(ending_in, earlier), key=length, default=[]), job]

    return max(map(ending_in, jobs), key=length)


def config_of(features: object) -> str:
    return f"datasets: {{g: {{features: '{features}', responses: [PHENO1]}}}}"


def write_dosages(people: cohorts.Cohort, prefix: Path) -> None:
    """A .pgen beside the .bim and .fam, in which some calls have moved towards the middle."""
    rng, counts = np.random.default_rng(0), people.counts.T
    path = os.fsencode(prefix.with_suffix(".pgen"))
    with PgenWriter(path, *counts.shape[::-1], nonref_flags=False, dosage_present=True) as writer:
        for calls in counts:
            shifts = rng.uniform(0, 0.3, len(calls)) * (rng.random(len(calls)) < FRACTIONAL)
            writer.append_dosages(np.float32(calls + np.where(calls < 2, shifts, -shifts)))


def cohort() -> None:
    """10,000 × 30,000, with 100 causes and with 3,000. The first round of runs also compiles."""
    people, rng = cohorts.cohort().of(slice(10_000)), np.random.default_rng(1)
    rows: list[dict[str, object]] = []
    for trait in ("poly", "dense"):
        people.write(prefix := GENOMES / trait, people.trait(trait, rng)[0])
        write_dosages(people, prefix)
        calls, dosages = (config_of(f"{prefix}.{ending}") for ending in ("bed", "pgen"))
        runs = {
            "release": partial(common.from_nothing, trait, calls, common.RELEASE),
            "calls": partial(common.from_nothing, trait, calls),
            "chosen": partial(common.from_nothing, "chosen", calls + AS_RELEASED),
            "dosages": partial(common.from_nothing, "dosages", dosages),
        }
        release, now, chosen, slower = common.least_times(runs, 1 if rows else 2).values()
        rows.append(
            {"causes": cohorts.TRAITS[trait][0], "seconds": now.seconds}
            | {f"over {common.RELEASE}'s": now.seconds / release.seconds}
            | {"with its models only": chosen.seconds / release.seconds}
            | {"dosages over calls": slower.seconds / now.seconds}
        )
    common.show("cohort", rows)


def genome(size: str) -> dict[str, object]:
    samples, snps = map(int, size.split("x"))
    causes = simulate_genome(GENOMES / size, samples, snps)
    config = config_of(f"{GENOMES / size}/chr{{1..{CHROMOSOMES}}}.bed")
    seconds, folder = common.timed(partial(common.from_nothing, size, config))
    use, jobs = common.job_use(folder / "results"), declared_jobs(folder / "run.log")
    use["declared"] = [jobs[job].megabytes for job in use.job]
    use["in chain"] = use.job.isin(
        longest_chain(jobs, dict(zip(use.job, use.seconds, strict=True)))
    )
    common.show(f"jobs_{size}", use)
    findings = pd.read_csv(folder / "results/g/screens/PHENO1/findings.tsv", sep="\t")
    is_true = findings.feature.isin(causes).groupby(findings.finding).any()
    # Every job is linear in the cells, except the search for relatives, over pairs of samples.
    growth = np.where(
        use.job == "g/relatives",
        (BIOBANK_SAMPLES / samples) ** 2,
        BIOBANK_SAMPLES * BIOBANK_SNPS / samples / snps,
    )
    return {
        "people × SNPs": f"{samples:,} × {snps:,}",
        "minutes": seconds / 60,
        "longest chain": use.seconds[use["in chain"]].sum() / 60,
        "longest job": use.seconds.max() / 60,
        "largest job (GB)": use.megabytes.max() / 1000,
        "most of declared memory": (use.megabytes / use.declared).max(),
        "findings": len(is_true),
        "true": is_true.sum(),
        "CPU hours for a biobank": use.cpu @ growth / 3600,
    }


def biobank() -> None:
    common.show("biobank", map(genome, ["10000x200000", "100000x20000", "100000x200000"]))


def yeast() -> None:
    data, rows = common.data_file("yeast"), []
    traits = pd.read_csv(data / "samples.csv", index_col=0).columns.tolist()
    for count in (1, 1, 10):  # the first compiles
        files = f"features: {data}/yeast.bed, samples: {data}/samples.csv"
        config = f"datasets: {{g: {{{files}, responses: {traits[:count]}}}}}"
        seconds = common.timed(partial(common.from_nothing, "yeast", config))[0]
        rows.append({"responses": count, "seconds": seconds})
    common.show("yeast", rows[1:])


if __name__ == "__main__":
    common.describe_machine()
    for part in sys.argv[1:] or ["cohort", "yeast", "biobank"]:
        globals()[part]()
