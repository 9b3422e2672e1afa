"""The default workflow on simulated genomes. Usage: python scale.py [SAMPLESxSNPS ...]"""

import shutil
import sys
from pathlib import Path

import pandas as pd

import common
from genomes import simulate_genome

NEAR = 100_000  # base pairs within which a feature counts as having found a locus


def declared_needs(log: Path) -> dict[str, tuple[float, float]]:
    """Each job's megabytes and minutes, as Snakemake printed them."""
    needs, job = {}, ""
    for line in map(str.strip, log.read_text().splitlines()):
        if line.startswith("log: "):
            job = line.split("logs/")[1].removesuffix(".log").replace("/screens/", "/")
        elif line.startswith("resources: ") and "mem_mb" in line:
            own = dict(pair.split("=") for pair in line.removeprefix("resources: ").split(", "))
            needs[job] = float(own["mem_mb"]), float(own["runtime"])
    return needs


def measure(samples: int, snps: int) -> dict[str, object]:
    name = f"{samples}x{snps}"
    prefix, folder = common.OUTPUT / "genomes" / name, common.OUTPUT / f"scale_{name}"
    truth = simulate_genome(prefix, samples, snps)
    shutil.rmtree(folder, ignore_errors=True)
    seconds = common.run_workflow(
        folder, f"datasets: {{g: {{features: {prefix}.bed, responses: [PHENO1]}}}}"
    )
    use, needs = common.job_use(folder / "results"), declared_needs(folder / "run.log")
    use["declared megabytes"], use["declared minutes"] = zip(*map(needs.get, use.job), strict=True)
    common.show(f"jobs_{name}", use)

    screen = folder / "results" / "g" / "screens" / "PHENO1"
    ranking = pd.read_csv(screen / "ranking.tsv", sep="\t")
    near = [
        (ranking.chromosome == locus.chromosome)
        & ((ranking.position - locus.position).abs() <= NEAR)
        for locus in truth.itertuples()
    ]
    return {
        "size": name,
        "seconds": seconds,
        "largest job (MB)": use.megabytes.max(),
        "most of declared memory": (use.megabytes / use["declared megabytes"]).max(),
        "loci on the short list": sum(ranking.short_list[own].any() for own in near),
        "short-listed clusters": ranking.cluster[ranking.short_list].nunique(),
        "ranks of the causal SNPs": sorted(ranking["rank"][ranking.feature.isin(truth.feature)]),
        "report (MB)": (screen / "report.html").stat().st_size / 1e6,
    }


if __name__ == "__main__":
    common.describe_machine()
    sizes = sys.argv[1:] or ["1000x100000", "1000x1000000", "10000x100000"]
    common.show("scale", [measure(*map(int, size.split("x"))) for size in sizes])
