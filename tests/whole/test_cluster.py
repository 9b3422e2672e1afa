import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import pytest

from clusterlasso.pipeline import dataset_plan
from clusterlasso.pipeline.directives import Directives
from clusterlasso.pipeline.plan import Plan
from clusterlasso.settings.study import resolve_study
from support import CLI, STUDY, call, genotypes, need, run, tables, write_genotypes

FIRST_USE = (
    "import numpy as np; from clusterlasso.matrix import standardised;"
    "print(standardised(np.array([[1.0], [5.0]])).mean[0])"
)


def test_slurm_gives_the_tables_of_a_local_run(finished):
    need(os.geteuid() == 0 and shutil.which("slurmctld") and shutil.which("ip"), "root and Slurm")
    need(subprocess.run(["unshare", "--net", "true"], check=False).returncode == 0, "unshare")
    cluster = [
        "unshare",
        "--net",
        "--mount",
        sys.executable,
        Path(__file__).with_name("slurm_cluster.py"),
    ]
    eager = [
        "--slurm-init-seconds-before-status-checks",
        "3",
        "--seconds-between-status-checks",
        "1",
    ]
    config = {"results": "on_slurm", "datasets": {"d": STUDY}}
    output = run(finished, config, "--profile", "slurm", *eager, command=[*cluster, *CLI, "run"])
    assert tables(finished / "on_slurm") == tables(finished / "results")
    assert output.count("has been submitted") == 2  # the preparation, and the screen


def test_needs_grow_with_the_data_and_with_each_attempt(here):
    write_genotypes("small", genotypes())
    Path("large.fam").write_text("f s 0 0 0 1\n" * 1000)
    Path("large.bim").write_text("1 a 0 1 A G\n")
    with Path("large.bed").open("wb") as file:
        file.truncate(250_000_000)
    datasets = {
        name: {"features": f"{name}.bed", "responses": "PHENO1"} for name in ("small", "large")
    }
    plan = Plan(resolve_study({"datasets": datasets}, "c"))
    jobs = Directives(plan)
    small, large = ({"dataset": name, "response": "PHENO1", "model": "lasso"} for name in datasets)
    for asks in (jobs.memory("fit"), jobs.runtime("fit")):
        assert asks(small, 1) < asks(large, 1) < asks(large, 2)
    assert (jobs.threads("fit")(small), jobs.threads("fit")(large)) == (1, 8)
    assert (jobs.group(small), jobs.group(large)) == ("screen", None)
    assert (
        len(plan.job("cluster", {"dataset": "large", "clustering": "cancor"}).inputs["parts"]) == 10
    )


def test_scattered_clustering_equals_one_job(tmp_path):
    write_genotypes(tmp_path / "g", genotypes())
    config = {"datasets": {"g": {"features": "g.bed"}}, "clusterings": {"cancor": {"window": 25}}}
    run(tmp_path, config)
    lower = f"import {dataset_plan.__name__} as d, clusterlasso.cli as c;"
    lower += "d.CELLS_PER_PART = 10_000; exit(c.main())"
    output = run(
        tmp_path, config | {"results": "parts"}, command=[sys.executable, "-c", lower, "run"]
    )
    assert output.count("rule cluster_part") == 3
    assert tables(tmp_path / "parts") == tables(tmp_path / "results")


def test_a_job_uses_the_threads_that_it_was_given(tmp_path):
    code = (
        "import sys, types, clusterlasso.job as job\n"
        "def run(_):\n from clusterlasso.threads import allowed_threads; print(allowed_threads())\n"
        "sys.modules['clusterlasso.stages.probe'] = types.SimpleNamespace(run=run)\n"
        "job.run_stage('probe', '--threads 1 --log probe.log --settings {}'.split())"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    assert call([sys.executable, "-c", code], tmp_path, env=environment) == "1\n"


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
    assert "data loaded" in call(command, tmp_path, env=environment | {"NUMBA_DEBUG_CACHE": "1"})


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
