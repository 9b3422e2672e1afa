"""Contrasts beside limma's, their error rates in groups, the guards' alarms, and a rare class.

Usage: python designs.py [limma | groups | guards | rare ...]
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from msgspec import structs
from threadpoolctl import threadpool_limits

import common
from clusterlasso.analyses.contrasts.analysis import contrast_tests
from clusterlasso.analyses.verdict.overall import overall_verdict
from clusterlasso.records.differential import LEVEL
from gene_studies import Study, prepared
from real_expression import draw, snf2

SEED, DRAWS = 2028, 40
GUARDS = {"Swapped": "swapped", "Copies": "Far more alike", "Interaction": "effect differs"}
GUARDS["Categories"] = "act as categories"


def spread(task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(task, items))


@cache
def tables(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With the samples in rows."""
    if name == "khan":
        classes = [pd.read_csv(common.data_file(f"khan/Khan_y{k}.csv")) for k in ("train", "test")]
        y = pd.DataFrame({"y": np.concatenate(classes)[:, 0]}).add_prefix("s", axis=0)
        return pd.DataFrame(common.khan(), y.index).add_prefix("g"), y
    matrix, of_samples = {
        "mammary": ("counts.tsv.gz", "samples.csv"),
        "breast": ("train.csv.gz", "train_samples.csv"),
    }.get(name, ("expression.csv.gz", "samples.csv"))
    samples = pd.read_csv(common.data_file(f"{name}/{of_samples}"), index_col=0)
    path = common.data_file(f"{name}/{matrix}")
    values = pd.read_csv(path, sep="\t" if "tsv" in matrix else ",", index_col=0)
    return (values if samples.index[0] in values.index else values.T).loc[samples.index], samples


def tests_of(study: Study) -> dict[str, pd.DataFrame]:
    genes, modules = study.analysed()
    found: dict[str, Any] = {"common": genes}
    if study.response.design.by or study.response.design.contrasts:
        contrasts = contrast_tests(study.source, study.response, modules).contrasts
        found |= {one.name: one.genes for one in contrasts}
    names = study.source.assay.names
    return {k: pd.DataFrame({"p": v.p_value, "q": v.q_value}, names) for k, v in found.items()}


def limma() -> None:
    milk = {"name": "group", "contrasts": {"milk": "basal.lactate - basal.pregnant"}}
    ours = dict[str, pd.DataFrame]()
    for name, transform, response in (
        ("mammary", "counts", {"name": "status", "by": "celltype"}),
        ("mammary", "counts", milk),
        ("liver", "none", {"name": "dose", "positive": [1500, 2000], "by": "time"}),
    ):
        found = tests_of(prepared(*tables(name), responses=[response], transform=transform))
        ours |= {f"{name} {contrast}": table for contrast, table in found.items()}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        command = ["Rscript", common.HERE / "contrasts.R", common.SHARED / "data", folder]
        subprocess.run([*map(str, command)], check=True)
        for path in sorted(Path(folder).iterdir()):
            theirs, mine = pd.read_csv(path, index_col=0).rename(index=str), ours[path.stem]
            rows.append(
                {
                    "Test": path.stem,
                    "Our hits": (mine.q <= LEVEL).sum(),
                    "limma's": (theirs.q <= LEVEL).sum(),
                    "Correlation of log p": np.log(mine.p).corr(np.log(theirs.p)),
                }
            )
    common.show("contrasts", rows)


def _split_plot(task: tuple[int, int]) -> dict[str, float]:
    """Animals of two genotypes at three times, with heavy-tailed differences between animals."""
    animals, rng = task[0], np.random.default_rng([SEED, *task])
    animal, time = np.divmod(np.arange(3 * animals), 3)
    of_animal = rng.standard_t(5, (animals, 500)) * rng.uniform(0, 1.5, 500)
    values = pd.DataFrame(
        of_animal[animal] + rng.normal(size=(3 * animals, 500)) * rng.uniform(0.5, 1, 500)
    )
    samples = pd.DataFrame({"animal": animal, "time": time, "y": np.where(animal % 2, "ko", "wt")})
    response = {"name": "y", "positive": "ko", "by": "time", "contrasts": {"average": "ko - wt"}}
    frames = values.add_prefix("g").add_prefix("s", axis=0), samples.add_prefix("s", axis=0)
    found = tests_of(prepared(*frames, responses=[response], cv={"group_by": "animal"}))
    return {name: (found[name].p <= 0.01).mean() for name in ("interaction", "within_0", "average")}


def groups() -> None:
    rows = [
        {"Animals": n, **pd.DataFrame(spread(_split_plot, [(n, k) for k in range(20)])).mean()}
        for n in (6, 20)
    ]
    common.show("contrasts_in_groups", rows)


def _alarms(study: Study) -> dict[str, bool]:
    return {
        name: any(words in w for w in study.response.warnings) for name, words in GUARDS.items()
    }


def _of_cultures(task: tuple[str, int, int]) -> dict[str, bool]:
    kind, size, run = task
    rng = np.random.default_rng([SEED, size, run])
    y = draw(rng, size, ("WT", "WT" if kind == "One strain" else "Snf2"))
    counts, y = snf2()[0][~np.isnan(y)].copy(), y[~np.isnan(y)]
    a, b = np.flatnonzero(y == 0), np.flatnonzero(y == 1)
    if kind == "Two labels swapped":
        y[a[0]], y[b[0]] = 1, 0
    if kind == "One library sequenced twice":
        half = rng.binomial(counts.iloc[a[0]].to_numpy(int), 0.5)
        counts.iloc[a[1]], counts.iloc[a[0]] = counts.iloc[a[0]] - half, half
    samples = pd.DataFrame({"y": y, "run": rng.permutation(len(y)) % 3}, counts.index)
    covariates = ["run"] * (size > 3 and kind == "Two strains")
    return _alarms(
        prepared(counts, samples, responses="y", transform="counts", covariates=covariates)
    )


def _of_study(task: tuple[str, int]) -> dict[str, bool]:
    """With its true labels, and a covariate of four values that is drawn at random."""
    (values, samples), rng = tables(task[0]), np.random.default_rng([SEED, task[1]])
    response = {
        "khan": {"name": "y", "type": "multiclass"},
        "breast": "subtype",
        "liver": {"name": "dose", "positive": [1500, 2000]},
        "riboflavin": "y",
    }[task[0]]
    samples = samples.assign(run=rng.permutation(len(samples)) % 4)
    return _alarms(prepared(values, samples, responses=[response], covariates=["run"]))


def guards() -> None:
    rows = []
    for kind, sizes in {
        "Two strains": (3, 5, 10),
        "One strain": (3, 5),
        "Two labels swapped": (3, 5, 10),
        "One library sequenced twice": (3,),
    }.items():
        for size in sizes:
            alarms = pd.DataFrame(spread(_of_cultures, [(kind, size, run) for run in range(DRAWS)]))
            rows.append({"Study": f"{kind}, {size} against {size}", **alarms.mean()})
    for name in ("khan", "breast", "liver", "riboflavin"):
        alarms = pd.DataFrame(spread(_of_study, [(name, run) for run in range(10)]))
        rows.append({"Study": name.capitalize(), **alarms.mean()})
    common.show("guards", rows)


@cache
def _with_rare_class() -> Study:
    values = tables("khan")[0]
    return prepared(
        values, pd.DataFrame({"y": (np.arange(83) < 3) * 1}, values.index), responses="y"
    )


def _rare(task: tuple[bool, int]) -> dict[str, bool]:
    """Three samples at random, or three of one tumour type against the other types."""
    study, rng = _with_rare_class(), np.random.default_rng([SEED, task[1]])
    if task[0]:
        values, samples = tables("khan")
        is_in = samples.y.to_numpy() == 1 + task[1] % 4
        rows = np.r_[rng.choice(np.flatnonzero(is_in), 3, replace=False), np.flatnonzero(~is_in)]
        y = pd.DataFrame({"y": is_in * 1}, values.index)
        study = prepared(values.iloc[rows], y.iloc[rows], responses="y")
    else:
        study = study._replace(
            response=structs.replace(study.response, y=rng.permutation(study.response.y))
        )
    genes, modules = study.analysed()
    return {
        "A gene at q ≤ 0.05": genes.associated > 0,
        "A signal": overall_verdict(study.response.design, None, (genes, modules)).signal,
        "A warning": any("shuffled labels" in warning for warning in genes.warnings),
    }


def rare() -> None:
    rows = [
        {
            "Three samples": name,
            "Draws": n,
            **pd.DataFrame(spread(_rare, [(is_real, k) for k in range(n)])).mean(),
        }
        for name, is_real, n in (("At random", False, 400), ("Of one tumour type", True, 20))
    ]
    common.show("rare_class", rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["limma", "groups", "guards", "rare"]:
        {"limma": limma, "groups": groups, "guards": guards, "rare": rare}[part]()
