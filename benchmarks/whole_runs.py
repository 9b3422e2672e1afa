"""Whole runs on expression data, beside commit 373ebdc and a script of limma-voom.

Usage: python whole_runs.py [arrays | counts | first ...]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import common

REPEATS = 3


def array_config(features: Path, responses: str) -> str:
    files = f"features: {features}, samples: {features.with_name('samples.csv')}"
    return f"datasets: {{arrays: {{{files}, responses: [{responses}]}}}}\n"


def arrays() -> None:
    """128 leukaemias × 12,625 probes, with a binary response and a quantity; and riboflavin."""
    studies = {
        "Leukaemia": (common.leukaemia() / "expression.csv", "fusion, age"),
        "Riboflavin": (common.data_file("riboflavin/expression.csv.gz"), "y"),
    }
    rows = []
    for name, (features, responses) in studies.items():
        config = array_config(features, responses)
        runs: dict[str, Callable[[], object]] = {
            "release": partial(common.from_nothing, name, config, release=common.RELEASE),
            "default": partial(common.from_nothing, name, config),
            "chain": partial(common.from_nothing, "chain", config + "analyses: [cluster_lasso]"),
        }
        release, default, chain = common.least_times(runs, REPEATS).values()
        rows.append(
            {"study": name, "seconds": default.seconds, "CPU seconds": default.cpu}
            | {f"over {common.RELEASE}'s": default.cpu / release.cpu}
            | {"the chain alone": chain.cpu / release.cpu}
        )
    common.show("arrays", rows)


def counts() -> None:
    """96 yeast cultures × 7,126 genes."""
    features, samples = (common.data_file(f"snf2/{n}") for n in ("counts.tsv.gz", "samples.csv"))
    dataset = f"features: {features}, samples: {samples}, transform: counts, responses: [strain]"
    config = f"{{analyses: [differential], datasets: {{snf2: {{{dataset}}}}}}}"
    script = ["Rscript", common.HERE / "voom_script.R", features, samples, "strain", common.OUTPUT]
    runs: dict[str, Callable[[], object]] = {
        "limma-voom": partial(subprocess.run, script, check=True),
        "Ours": partial(common.from_nothing, "counts", config),
    }
    least = common.least_times(runs, REPEATS)
    rows = [
        {"run": name, "seconds": took.seconds, "CPU seconds": took.cpu}
        | {"times limma-voom's seconds": took.seconds / least["limma-voom"].seconds}
        for name, took in least.items()
    ]
    common.show("counts", rows)


def first() -> None:
    """The example with nothing compiled, and then again."""
    example, rows = "datasets: {example: {features: 'builtin:example', responses: [growth]}}\n", []
    for analyses in ("", "[cluster_lasso]", "[differential]"):
        config = example + f"analyses: {analyses}" * bool(analyses)
        run = partial(common.from_nothing, "first", config)
        with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
            cold, warm = common.timed(run)[0], common.timed(run, 2)[0]
        name = f"`{analyses}`" if analyses else "Default"
        rows.append({"analyses": name, "first run": cold, "compiled": warm, "ratio": cold / warm})
    common.show("first_run", rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["arrays", "counts", "first"]:
        globals()[part]()
