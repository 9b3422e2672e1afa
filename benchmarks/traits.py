"""Many traits beside QTLtools and susieR. Usage: python traits.py [peer null planted]"""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import DEVNULL, run
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import kstest, zscore

import common
from clusterlasso.statistics.multiplicity import q_values

WINDOW, SEED = 1_000_000, 2013
GENOTYPES, TRAITS = "genotypes.chr22.vcf.gz", "genes.50percent.chr22.bed.gz"
COVARIATES = "genes.covariates.pc50.txt.gz"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PLANTED_TRAITS, PLANTED_WINDOW = 100, 250_000  # for each number of causes. susieR is the slow side
CAUSE_VARIANCE = 0.08  # of each, as a share of the trait's
NULL_COPIES = 4  # traits without a cause for each planted one, in a second run
PERMUTED_COPIES = 3  # of each trait
MOUSE_TRAITS, MOUSE_WINDOW = 200, 10_000_000


class Planted(NamedTuple):
    centre: int
    window: np.ndarray  # its variants
    causes: set[int]  # their positions
    y: np.ndarray


def screen(name: str, dataset: dict, cores: int = 2) -> tuple[float, pd.DataFrame, pd.DataFrame]:
    """A run from nothing: its seconds, and its tables of traits and findings."""
    folder = common.OUTPUT / f"traits_{name}"
    shutil.rmtree(folder, ignore_errors=True)
    seconds = common.run_workflow(folder, str({"datasets": {"d": dataset}}), "--cores", str(cores))
    tables = (folder / f"results/d/traits/{table}.tsv" for table in ("traits", "findings"))
    traits, findings = (pd.read_csv(path, sep="\t") for path in tables)
    return seconds, traits.set_index("trait"), findings


def example(traits: Path, window: int = WINDOW, adjusted: bool = True) -> dict:
    return {
        "features": str(common.qtl_example(GENOTYPES)),
        "covariates": [str(common.qtl_example(COVARIATES))] * adjusted,
        "traits": {"file": str(traits), "window": window},
    }


def write_bed(name: str, places: pd.DataFrame, values: np.ndarray, samples: list[str]) -> Path:
    """`places` has a chromosome and a position for each row of `values`."""
    chromosomes, positions = places.iloc[:, 0].to_numpy(), places.iloc[:, 1].to_numpy()
    ids = [f"t{k}" for k in range(len(values))]
    first = pd.DataFrame({"#chr": chromosomes, "start": positions - 1, "end": positions, "id": ids})
    path = common.OUTPUT / f"{name}.bed"
    first.join(pd.DataFrame(values, columns=samples)).to_csv(path, sep="\t", index=False)
    return path


def peer() -> None:
    """On one thread each."""
    out, files = common.OUTPUT / "qtltools_cis.txt", map(common.qtl_example, (GENOTYPES, TRAITS))
    command: list = ["QTLtools", "cis", "--permute", "1000", "--out", out, "--vcf", next(files)]
    command += ["--bed", next(files), "--cov", common.qtl_example(COVARIATES)]
    with patch.dict(os.environ, ONE_THREAD):
        their_seconds = common.timed(lambda: run(command, check=True, stdout=DEVNULL))[0]
        seconds, ours, findings = screen("example", example(common.qtl_example(TRAITS)), cores=1)
    theirs = pd.read_csv(out, sep=" ", header=None, index_col=0).iloc[:, -1].dropna()
    their_genes = theirs.index[q_values(theirs.to_numpy()) <= 0.05]
    row = {
        "seconds": seconds,
        "QTLtools' seconds": their_seconds,
        "genes": (ours.q_value <= 0.05).sum(),
        "QTLtools' genes": len(their_genes),
        "share of those": (ours.q_value[their_genes] <= 0.05).mean(),
        "correlation of log p": np.log(ours.p_value).corr(np.log(theirs)),
        "findings": findings.lead.sum(),
    }
    common.show("traits_peer", [row])


def null_row(name: str, traits: pd.DataFrame) -> dict[str, object]:
    p_values = traits.p_value.dropna()
    shares = {f"p ≤ {level}": (p_values <= level).mean() for level in (0.01, 0.05, 0.5)}
    uniform = {"p of uniformity": kstest(p_values, "uniform").pvalue}
    passing = {"q ≤ 0.05": (traits.q_value <= 0.05).sum()}
    return {"traits": name, "count": len(p_values)} | shares | uniform | passing


def permuted() -> list[dict[str, object]]:
    """The example's traits with their samples permuted: as they are, and far from normal."""
    table, rows = pd.read_csv(common.qtl_example(TRAITS), sep="\t"), []
    rng, samples = np.random.default_rng(SEED), table.columns[6:].tolist()
    values = rng.permuted(np.tile(table[samples].to_numpy(), (PERMUTED_COPIES, 1)), axis=1)
    skewed = np.exp(1.5 * rng.normal(size=(len(table), len(samples))))
    for name, traits in {"permuted": values, "log-normal": skewed}.items():
        places = table[["#chr", "end"]].iloc[np.arange(len(traits)) % len(table)]
        path = write_bed(name, places, traits, samples)
        rows.append(null_row(name, screen(name, example(path))[1]))
    return rows


def planted_traits(rng: np.random.Generator) -> list[Planted]:
    (counts, positions), traits = common.human_chromosome(), []
    frequencies = counts.mean(axis=0) / 2
    is_common = np.minimum(frequencies, 1 - frequencies) >= 0.01
    cause_counts = np.repeat([1, 2, 3], PLANTED_TRAITS)
    for centre, count in zip(rng.choice(positions, len(cause_counts)), cause_counts, strict=True):
        window = np.flatnonzero(is_common & (np.abs(positions - centre) <= PLANTED_WINDOW))
        chosen = window[rng.choice(len(window), count, replace=False)]
        y = zscore(counts[:, chosen]) @ rng.choice([-1, 1], count) * np.sqrt(CAUSE_VARIANCE)
        y += rng.normal(size=len(y)) * np.sqrt(1 - count * CAUSE_VARIANCE)
        traits.append(Planted(centre, window, set(positions[chosen]), y))
    return traits


def our_sets(name: str, traits: list[Planted]) -> list[list[np.ndarray]]:
    """For each trait, the positions of its findings' members."""
    samples = pd.read_csv(common.qtl_example(TRAITS), sep="\t", nrows=0).columns[6:].tolist()
    places = pd.DataFrame({"chromosome": "chr22", "position": [trait.centre for trait in traits]})
    path = write_bed(name, places, np.array([trait.y for trait in traits]), samples)
    findings = screen(name, example(path, PLANTED_WINDOW, adjusted=False))[2]
    sets: list[list[np.ndarray]] = [[] for _ in traits]
    for (trait, _), members in findings.groupby(["trait", "finding"]):
        sets[int(trait[1:])].append(members.position.to_numpy())
    return sets


def susie_sets(trait: Planted) -> list[np.ndarray]:
    counts, positions = common.human_chromosome()
    sets = common.susie(np.ascontiguousarray(zscore(counts[:, trait.window]).T), [trait.y])[1][0]
    return [positions[trait.window[members]] for members in sets]


def planted() -> None:
    """A set that holds a cause counts 1 / its size towards the power."""
    rng, rows = np.random.default_rng(SEED), []
    traits = planted_traits(rng)
    diluted = traits + [
        trait._replace(causes=set(), y=rng.normal(size=len(trait.y)))
        for trait in traits * NULL_COPIES
    ]
    found = {"ours": our_sets("planted", traits), "among null traits": our_sets("diluted", diluted)}
    with ThreadPoolExecutor(2) as pool:
        found["susieR"] = list(pool.map(susie_sets, traits))
    for method, sets_by_trait in found.items():
        for trait, sets in zip(diluted, sets_by_trait, strict=False):
            true = [1 / len(members) for members in sets if not trait.causes.isdisjoint(members)]
            power = sum(true) / len(trait.causes) if trait.causes else np.nan
            figures = {"sets": len(sets), "false": len(sets) - len(true), "power": power}
            rows.append({"method": method, "causes": len(trait.causes)} | figures)
    table = pd.DataFrame(rows)
    for name, keys in {"_by_causes": ["method", "causes"], "": ["method"]}.items():
        groups = table.groupby(keys, sort=False)
        summary = groups.agg({"sets": "sum", "false": "sum", "power": "mean"})
        summary["false"] /= summary.sets
        summary["its standard error"] = groups.power.sem()
        common.show(f"traits_planted{name}", summary.reset_index())


def relatives() -> list[dict[str, object]]:
    """Traits of the mice that have no QTL on the chromosome of their window."""
    bed, rng, rows = common.data_file("mouse/mouse_hs1940.bed"), np.random.default_rng(SEED), []
    X, table, sites = common.panel("mouse")
    samples = pd.read_csv(bed.with_suffix(".fam"), sep=r"\s+", header=None, dtype=str)[1].tolist()
    families, is_odd = pd.factorize(table.index)[0], sites[0].to_numpy() % 2 == 1
    others = X[:, is_odd & (sites[3] > 0)]
    places = sites.loc[~is_odd & (sites[3] > 0), [0, 3]]
    heritable = {
        "family": rng.normal(size=(MOUSE_TRAITS, families.max() + 1))[:, families],
        "polygenic": rng.normal(size=(MOUSE_TRAITS, others.shape[1])) @ others.T,
    }
    for name, part in heritable.items():
        values = part / part.std(axis=1, keepdims=True) + rng.normal(size=part.shape)
        path = write_bed(name, places.sample(MOUSE_TRAITS, random_state=SEED), values, samples)
        dataset = {"features": str(bed), "traits": {"file": str(path), "window": MOUSE_WINDOW}}
        rows.append(null_row(f"mice, {name}", screen(name, dataset)[1]))
    return rows


def null() -> None:
    common.show("traits_null", permuted() + relatives())


if __name__ == "__main__":
    common.describe_machine()
    for part in sys.argv[1:] or ["null", "peer", "planted"]:
        globals()[part]()
