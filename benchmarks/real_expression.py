"""Differential expression on real data, beside limma-voom.

Usage: python real_expression.py [DRAWS [SEED [PART ...]]]
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.genes import differential_tests
from clusterlasso.analyses.differential.review import review
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.records.differential import LEVEL
from gene_studies import prepared

SIZES = (3, 5, 10)


@cache
def snf2() -> tuple[pd.DataFrame, pd.DataFrame]:
    samples = pd.read_csv(common.data_file("snf2/samples.csv"), index_col=0)
    counts = pd.read_csv(common.data_file("snf2/counts.tsv.gz"), sep="\t", index_col=0)
    return counts.T.loc[samples.index], samples


def voom(counts: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, float]:
    """draws × (fold change, q) × genes, and the seconds of `voom` and `lmFit`."""
    with tempfile.TemporaryDirectory() as folder:
        counts.astype(float).tofile(Path(folder, "counts.bin"))
        pd.DataFrame(draws).to_csv(
            Path(folder, "draws.txt"), sep=" ", na_rep="NA", header=False, index=False
        )
        seconds = subprocess.check_output(["Rscript", str(common.HERE / "voom.R"), folder])
        return np.fromfile(Path(folder, "voom.bin")).reshape(len(draws), 2, -1), float(seconds)


def ours(classes: np.ndarray) -> tuple[np.ndarray, str]:
    """The same for one draw of snf2's cultures, and its warnings."""
    counts, used, notes = snf2()[0], ~np.isnan(classes), Notes()
    samples = pd.DataFrame({"y": classes}, counts.index)[used]
    study = prepared(counts[used], samples, responses="y", transform="counts")
    genes = differential_tests(review(study.source, study.response, study.samples, notes)[0])
    table = pd.DataFrame({"effect": genes.effect, "q": genes.q_value}, study.source.assay.names)
    warnings = " ".join(study.response.warnings + notes.warnings)
    return table.reindex(counts.columns).to_numpy().T, warnings


def both(draws: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        results, warnings = zip(*pool.map(ours, draws), strict=True)
    return np.array(results), voom(snf2()[0].to_numpy(), np.array(draws))[0], warnings


def draw(rng: np.random.Generator, size: int, strains: tuple[str, str]) -> np.ndarray:
    """Each culture's class, or NaN. None that the authors flagged is drawn."""
    samples = snf2()[1]
    classes = np.full(len(samples), np.nan)
    for code, strain in enumerate(strains):
        free = (samples.strain == strain) & ~samples.flagged & np.isnan(classes)
        classes[rng.choice(np.flatnonzero(free), size, replace=False)] = code
    return classes


@cache
def truth() -> np.ndarray:
    """voom on all 86 cultures that were not flagged."""
    counts, samples = snf2()
    classes = np.where(samples.flagged, np.nan, samples.strain == "Snf2")
    return voom(counts.to_numpy(), classes[None])[0][0]


def true_hits(results: np.ndarray) -> np.ndarray:
    agree = np.sign(results[:, 0]) == np.sign(truth()[0])
    return (results[:, 1] <= LEVEL) & (truth()[1] <= LEVEL) & agree


def wrong_signs(results: np.ndarray) -> float:
    hits = results[:, 1] <= LEVEL
    return float((hits & (results[:, 0] * truth()[0] < 0)).sum() / hits.sum())


def correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return pd.DataFrame(first.T).corrwith(pd.DataFrame(second.T)).to_numpy()


def strains(draws: int, rng: np.random.Generator, size: int) -> dict[str, object]:
    we, peer, _ = both([draw(rng, size, ("WT", "Snf2")) for _ in range(draws)])
    shared = (true_hits(we) & true_hits(peer)).sum(axis=1) / true_hits(peer).sum(axis=1)
    return {
        "cultures in a group": size,
        "true hits": round(true_hits(we).sum() / draws),
        "voom's": round(true_hits(peer).sum() / draws),
        "share of voom's": shared.mean(),
        "wrong sign": wrong_signs(we),
        "voom's wrong": wrong_signs(peer),
        "least correlation of fold changes": f"{correlations(we[:, 0], peer[:, 0]).min():.4f}",
    }


def wild_type(draws: int, rng: np.random.Generator, size: int) -> dict[str, object]:
    """A study of 20 samples or fewer has a signal exactly if a gene has q ≤ 0.05."""
    we, peer, _ = both([draw(rng, size, ("WT", "WT")) for _ in range(5 * draws)])
    ours, theirs = ((results[:, 1] <= LEVEL).any(axis=1).mean() for results in (we, peer))
    return {"cultures in a group": size, "a signal": ours, "voom's": theirs}


def one_flagged(draws: int, rng: np.random.Generator, size: int) -> dict[str, object]:
    samples, all_draws = snf2()[1], []
    flagged = np.resize(np.flatnonzero(samples.flagged), draws)
    for culture in flagged:
        classes, code = draw(rng, size, ("WT", "Snf2")), int(samples.strain.iloc[culture] == "Snf2")
        classes[[np.flatnonzero(classes == code)[0], culture]] = np.nan, code
        all_draws.append(classes)
    we, peer, warnings = both(all_draws)
    named = [name in text for name, text in zip(samples.index[flagged], warnings, strict=True)]
    return {
        "cultures in a group": size,
        "true hits": round(true_hits(we).sum() / draws),
        "voom's": round(true_hits(peer).sum() / draws),
        "wrong sign": wrong_signs(we),
        "voom's wrong": wrong_signs(peer),
        "a warning names it": np.mean(named),
    }


def speed(rng: np.random.Generator) -> list[dict[str, object]]:
    """Ours includes the normalisation, the samples' weights and the moderation; voom's does not."""
    means = np.exp(rng.normal(5, 1.5, 20_000)) * np.exp(rng.normal(0, 0.3, (1000, 1)))
    counts = pd.DataFrame(rng.poisson(means * rng.gamma(10, 0.1, means.shape))).add_prefix("g")
    counts, classes = counts.add_prefix("s", axis=0), np.arange(1000.0) % 2
    samples = pd.DataFrame({"y": classes}, counts.index)
    source, response, *_ = prepared(counts, samples, responses="y", transform="counts")
    rows: list[dict[str, object]] = []
    for threads in (1, 2):
        with threadpool_limits(threads), workers():
            seconds = common.timed(lambda: differential_tests(Comparison(source, response)), 3)[0]
        peer = voom(counts.to_numpy(), classes[None])[1]
        rows.append(
            {"threads": threads, "ours (s)": seconds, "voom (s)": peer, "ratio": peer / seconds}
        )
    return rows


def main(draws: int, seed: int, parts: list[str]) -> None:
    common.describe_machine()
    for number, study in enumerate((strains, wild_type, one_flagged)):
        if not parts or study.__name__ in parts:
            rows = [study(draws, np.random.default_rng([seed, number, k]), k) for k in SIZES]
            common.show(f"snf2_{study.__name__}", rows)
    if not parts or "speed" in parts:
        common.show("differential_speed", speed(np.random.default_rng(seed)))


if __name__ == "__main__":
    numbers = [*map(int, sys.argv[1:3]), *(30, 2013)[len(sys.argv[1:3]) :]]
    main(numbers[0], numbers[1], sys.argv[3:])
