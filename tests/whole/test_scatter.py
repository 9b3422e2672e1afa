"""A cohort in several files, in few jobs and in many. It has samples enough for stretches."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import chdir, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import psutil
import pytest
from bed_reader import to_bed

from support import CLI, genotypes, jobs, on_slurm, run, table, tables

DATASET = {"features": "chr{1..3}.bed", "samples": "s.csv", "responses": ["y"]}
FIT = {"methods": ["lasso"], "lambdas": 5, "lambda_min_ratio": 0.3}
CONFIG = {"datasets": {"g": DATASET}, "fit": FIT}
SCATTERED = CONFIG | {"results": "scattered"}
TABLES = [
    "{}/g/screens/y/findings.tsv",
    "{}/g/screens/y/association.tsv",
    "{}/g/clusters/cancor.tsv",
]
PARTS = {"g/y/tests/0", "g/y/tests/1", "g/y/fine_map/0", "g/y/fine_map/1"}
IN_TWO_PARTS = {"CLUSTERLASSO_CELLS_PER_PART": "2.5e6"}


def screen(folder, config, *flags, start=run):
    targets = [name.format(config.get("results", "results")) for name in TABLES]
    return start(folder, config, *flags, "--verbose", *targets)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    counts, ids = genotypes(n=2560, p=1620), [f"s{i}" for i in range(2560)]
    y = np.nan_to_num(counts[:, [100, 700, 1000, 1500]], nan=1).sum(axis=1) + rng.normal(0, 3, 2560)
    pd.DataFrame({"y": y}, ids).iloc[9:].to_csv(folder / "s.csv", index_label="id")
    for number, columns in enumerate(np.split(np.arange(1620), 3), 1):
        properties = {"iid": ids, "sid": [f"rs{j}" for j in columns], "bp_position": 1 + columns}
        properties["chromosome"] = [str(number)] * len(columns)
        to_bed(folder / f"chr{number}.bed", counts[:, columns], properties)
    with chdir(folder):
        assert not PARTS & jobs(screen(folder, CONFIG))
    return folder


def kill_in(log, folder):
    """The whole run, as soon as this job has started."""
    flags = ["--configfile", "config.yaml", "--cores", "1", "--nolock"]
    command = [*CLI, "run", *flags, *(name.format("scattered") for name in TABLES)]
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    while process.poll() is None and not log():
        time.sleep(0.01)
    for member in [parent := psutil.Process(process.pid), *parent.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    assert process.wait() == -signal.SIGKILL


@patch.dict(os.environ, IN_TWO_PARTS)
def test_scattered_jobs_give_the_same_tables_locally_and_on_slurm(cohort):
    expected, logs = tables(cohort / "results"), cohort / "scattered/logs/g/screens/y"
    leads = table(cohort / TABLES[0].format("results")).groupby("finding").feature.first()
    assert {int(name[2:]) // 6 for name in leads} == {16, 116, 166, 250}
    ran = jobs(screen(cohort, SCATTERED))
    assert ran > PARTS | {"g/decode/2", "g/clusters/cancor/1", "g/y/stretches", "g/y/fit_lasso/1"}
    assert tables(cohort / "scattered") == expected
    assert not any(cohort.glob("scattered/**/parts/**/*.h5"))

    def started():
        return {"g/y/" + str(p.relative_to(logs).with_suffix("")) for p in logs.glob("*/*.log")}

    shutil.rmtree(logs)
    for name in ("findings.h5", "findings.tsv", "association.h5", "association.tsv"):
        Path(cohort, "scattered/g/screens/y", name).unlink()
    kill_in(lambda: started() == PARTS, cohort)
    output = screen(cohort, SCATTERED, start=on_slurm)
    assert len(jobs(output) & PARTS) == 1 and "g/y/groundwork" not in jobs(output)
    assert tables(cohort / "scattered") == expected
