"""Thirty small datasets beside commit 373ebdc, and the time to plan many screens.

Usage: python many_datasets.py [run | plan ...]
"""

import resource
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import common


def write_datasets(folder: Path, count: int) -> str:
    """Each has 40 samples and 100 genes in modules of five. Gives the config's `datasets`."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    lines, ids = ["datasets:"], [f"s{i}" for i in range(40)]
    for k in range(count):
        rng = np.random.default_rng(k)
        X = rng.normal(size=(40, 20)).repeat(5, axis=1) + 0.5 * rng.normal(size=(40, 100))
        y = X[:, :5].mean(axis=1) + 0.5 * rng.normal(size=40)
        pd.DataFrame(X, ids).add_prefix("g").to_csv(folder / f"x{k}.csv", index_label="id")
        pd.DataFrame({"y": y}, ids).to_csv(folder / f"s{k}.csv", index_label="id")
        lines.append(f"  d{k}: {{features: x{k}.csv, samples: s{k}.csv, responses: [y]}}")
    return "\n".join(lines) + "\n"


def cpu_seconds(count: int, *flags: str, commit: str | None = None) -> float:
    folder = common.OUTPUT / "many_datasets"
    config = write_datasets(folder, count) + "analyses: [cluster_lasso]\n" * (not commit)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    common.run_workflow(folder, config, *flags, release=commit)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def run() -> None:
    seconds = {}
    for commit in (common.RELEASE, None):
        cpu_seconds(2, commit=commit)  # compiles
        seconds[commit or "now"] = cpu_seconds(30, commit=commit)
    ratio = seconds["now"] / seconds[common.RELEASE]
    common.show("many_datasets", [seconds | {"ratio": ratio}])


def plan() -> None:
    rows = [{"screens": n, "seconds": cpu_seconds(n, "--dry-run")} for n in (100, 300, 1000)]
    common.show("planning", rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["run", "plan"]:
        {"run": run, "plan": plan}[part]()
