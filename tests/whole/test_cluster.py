import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from clusterlasso.clustering.options import ClusteringOptions
from clusterlasso.pipeline.memory import keep
from clusterlasso.pipeline.needs import Needs, Size, clustering
from clusterlasso.pipeline.receipts import Order, order_file
from clusterlasso.readers.sizes import rough_shape
from clusterlasso.settings.home import PACKAGE
from support import STUDY, call, genotypes, on_slurm, run, tables, write_genotypes

FIRST_USE = (
    "import numpy as np; from clusterlasso.numerics.views import standardised;"
    "print(standardised(np.array([[1.0], [5.0]])).mean[0])"
)


def test_a_failed_group_on_slurm_gives_its_one_cause(finished):
    config = {"datasets": {"d": STUDY | {"responses": ["absent"]}}}
    output = on_slurm(finished, config, "--retries", "0", status=1)
    (error,) = re.findall("^clusterlasso: error: .*", output, re.M)
    assert "no column 'absent'" in error


def test_a_job_that_slurm_kills_for_memory_is_retried_with_more(here):
    """The first request is made too small, as a wrong estimate would be."""
    write_genotypes("g", genotypes())
    stingy = "import clusterlasso.pipeline.needs as n, clusterlasso.commands.cli as c;"
    stingy += "n.Needs.megabytes = lambda _, attempt: 40 * 40 ** (attempt - 1); exit(c.main())"
    config, target = {"datasets": {"g": {"features": "g.bed"}}}, "results/g/features.h5ad"
    output = on_slurm(here, config, "--keep-going", target, cli=[sys.executable, "-c", stingy])
    assert output.count("has been submitted") == 2
    assert "exceeded memory limit" in "".join(
        log.read_text() for log in here.rglob("slurm_logs/**/*.log")
    )
    assert (here / target).exists()


def test_slurm_gives_the_tables_of_a_local_run_though_it_forgets_its_jobs(finished, monkeypatch):
    squeue = finished / "bin/squeue"
    squeue.parent.mkdir()
    squeue.write_text(f'#!/bin/sh\n{shutil.which("squeue")} "$@" | grep -v COMPLETED\nexit 0\n')
    squeue.chmod(0o755)
    monkeypatch.setenv("PATH", f"{squeue.parent}:{os.environ['PATH']}")
    config = {"results": "on_slurm", "datasets": {"d": STUDY}, "analyses": ["differential"]}
    output = on_slurm(finished, config)
    assert "Nothing to be done" in run(finished, config)
    run(finished, config | {"results": "local"})
    assert tables(finished / "on_slurm") == tables(finished / "local")
    assert output.count("has been submitted") == 2  # the preparation, and the screen


def requests(output, rule):
    """The threads, megabytes and minutes that each job of a rule asks for."""
    return [
        [
            int(re.search(rf"{key}\W+(\d+)|$", job)[1] or 1)
            for key in ("threads", "mem_mb", "runtime")
        ]
        for job in re.findall(rf"^ *rule {rule}:.*?resources:.*?$", output, re.M | re.S)
    ]


def write_hollow_genotypes(name, samples, bed_bytes):
    """Enough for a dry run, which takes the number of variants from the size of the .bed."""
    Path(f"{name}.fam").write_text("f s 0 0 0 1\n" * samples)
    Path(f"{name}.bim").write_text("1 a 0 1 A G\n")
    with Path(f"{name}.bed").open("wb") as file:
        file.truncate(bed_bytes)


def test_needs_grow_with_the_data_and_with_each_attempt(here):
    write_genotypes("small", genotypes())
    write_hollow_genotypes("large", 1000, bed_bytes=2_500_000_000)
    outputs = [
        run(here, {"datasets": {"d": {"features": name, "responses": "PHENO1"}}}, "-n", "-c", "16")
        for name in ("small", "large")
    ]
    small, large = (min(requests(output, "fit")) for output in outputs)
    assert (small[0], large[0]) == (1, 4)  # the four models share the cores
    assert small[1] < large[1] and small[2] < large[2]
    for rule in ("cluster_part", "associate_part", "fine_map_part"):
        assert [len(requests(output, rule)) for output in outputs] == [0, 10]
    assert [len(requests(output, "fit_part")) for output in outputs] == [0, 3 * 3]  # of each model
    needs = Needs(1e9, 5)
    assert (needs.megabytes(2), needs.runtime(2)) == (2 * needs.megabytes(1), 3 * needs.runtime(1))


def test_the_jobs_that_read_all_fits_ask_for_room_for_every_path(here):
    samples, penalised_models = 100_000, 7
    write_hollow_genotypes("tall", samples, bed_bytes=25_000_003)
    config = {"datasets": {"d": {"features": "tall", "responses": "PHENO1"}}}
    short, long = (run(here, config | {"fit": {"lambdas": count}}, "-n") for count in (10, 110))
    further_megabytes = 2 * 8 * samples * penalised_models * 100 / 1e6  # predictions and losses
    for rule in ("selection", "rank", "screen", "regions", "sections"):
        assert requests(long, rule)[0][1] - requests(short, rule)[0][1] > further_megabytes


def test_clustering_packed_genotypes_asks_for_less_memory_than_floats_need():
    options = ClusteringOptions(name="c", method="cancor", window=500)
    packed, floats = (
        clustering(Size(50_000, 200_000, 0, genotypes), options).megabytes(1)
        for genotypes in (True, False)
    )
    assert packed < 2000 < floats


@pytest.mark.parametrize("index", ["string-array", "nullable-string-array", "categorical"])
def test_an_h5ad_is_sized_whatever_its_index(tmp_path, index):
    anndata.AnnData(np.ones((30, 70))).write_h5ad(tmp_path / "x.h5ad")
    with h5py.File(tmp_path / "x.h5ad", "r+") as file:
        for axis, count in (("obs", 30), ("var", 70)):
            names = [f"n{i}" for i in range(count)]
            given = {"string-array": np.array(names, object), "categorical": pd.Categorical(names)}
            with anndata.settings.override(allow_write_nullable_strings=True):
                anndata.io.write_elem(
                    file[axis], "_index", given.get(index, pd.array(names, "string"))
                )
            assert file[axis]["_index"].attrs["encoding-type"] == index
    assert rough_shape([[tmp_path / "x.h5ad"]], []) == (30, 70)


def test_a_job_uses_the_threads_that_it_was_given_whatever_ran_before_it(tmp_path):
    (tmp_path / "probe.py").write_text(
        "import scipy.linalg\nfrom clusterlasso.numerics.threads import allowed_threads\n"
        "def run(job):\n    print(allowed_threads())\n"
    )
    order = order_file(tmp_path / "cache", "job", "definition", "probe")
    keep(order, Order("job", "definition", None, {}, None, ""))
    words = f"--log p --settings {order} --inputs --outputs".split()
    code = (
        "import pathlib, clusterlasso.pipeline.job as job\nfor count in '121':\n"
        f" job.run_job(pathlib.Path(), ['--threads', count, *{words}])"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    assert call([sys.executable, "-c", code], tmp_path, env=environment).split() == [*"121"]


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_the_compile_cache_copes_with_concurrent_first_use(tmp_path, home_is_writable):
    (tmp_path / "file").touch()  # nobody, not even root, can make a folder under it
    home = tmp_path / ("home" if home_is_writable else "file")
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment |= {"HOME": str(home), "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", FIRST_USE]
    both = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    assert [process.communicate()[0] for process in both] == [b"3.0\n"] * 2
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
    shutil.copytree(PACKAGE, tmp_path / "clusterlasso")  # another installation needs no compiling
    events = call(command, tmp_path, env=environment | {"NUMBA_DEBUG_CACHE": "1"})
    assert events.count("data loaded") == 2 and "saved" not in events


def test_progress_is_plain_lines_in_a_log_and_a_bar_on_a_terminal(tmp_path, capsys):
    from clusterlasso import progress

    for terminal in (False, True):
        with (
            (tmp_path / "log").open("w") as log,
            patch.object(progress, "QUIET_SECONDS", 0),
            patch.object(sys.stderr, "isatty", lambda answer=terminal: answer),
            progress.showing_progress("job", log),
            progress.progress("windows", 8) as advance,
        ):
            advance(2)
        assert (tmp_path / "log").read_text() == "job: windows: 2 of 8 after 0 s\n"
        assert ("25%|" in capsys.readouterr().err) == terminal
