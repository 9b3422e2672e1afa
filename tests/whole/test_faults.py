import os
import resource
import shlex
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import h5py
import numpy as np
import pandas as pd
import psutil
import pytest

from clusterlasso.storage.hdf5 import FORMAT_VERSION
from support import CLI, STUDY, call, need, run, table, tables, write_study

CONFIG = {"datasets": {"d": STUDY}}
STAGES = ["prepare", "cluster", "fit", "rank", "screen", "report"]


def errors(output):
    """The messages among the last lines."""
    return [line for line in output.splitlines()[-6:] if line.startswith("clusterlasso: error")]


def assert_nothing_half_written(results, whole):
    for path in results.rglob("[!.]*"):
        if path.suffix in (".h5", ".h5ad"):
            with h5py.File(path) as file:
                assert file.attrs["format_version"] == FORMAT_VERSION
        elif path.name == "index.html":  # it also lists what failed
            assert path.read_text().endswith("</html>")
        elif path.suffix in (".tsv", ".html", ".svg", ".gmt"):
            assert path.read_bytes() == (whole / path.relative_to(results)).read_bytes()


def test_a_run_killed_in_every_stage_finishes_with_the_same_tables(finished):
    whole = (finished / "results").rename(finished / "whole")
    for stage in STAGES:
        shutil.rmtree(finished / "results/logs", ignore_errors=True)
        command = [*CLI, "run", "--configfile", "config.yaml", "--cores", "1", "--forcerun", stage]
        process = subprocess.Popen(command, cwd=finished, stderr=subprocess.DEVNULL)
        while process.poll() is None and not any(finished.glob(f"results/logs/**/{stage}*.log")):
            time.sleep(0.01)
        for member in [parent := psutil.Process(process.pid), *parent.children(recursive=True)]:
            subprocess.run(["kill", "-KILL", str(member.pid)], capture_output=True, check=False)
        assert process.wait() == -signal.SIGKILL
        assert_nothing_half_written(finished / "results", whole)
        if stage == STAGES[0]:
            remedy = errors(run(finished, CONFIG, status=1))[0].split("remove the lock with: ")[1]
            call([*CLI, *shlex.split(remedy)[1:]], finished)
        else:
            shutil.rmtree(finished / ".snakemake/locks")
    run(finished, CONFIG)
    assert tables(finished / "results") == tables(whole)
    assert not any(finished.rglob("*.partial"))


@pytest.mark.parametrize("kilobytes", [30, 60])
def test_a_write_that_fails_for_space_leaves_no_part(finished, kilobytes):
    whole = (finished / "results").rename(finished / "whole")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (kilobytes * 1000,) * 2)

    assert "disk is full" in errors(run(finished, CONFIG, status=1, preexec_fn=limit))[0]
    assert_nothing_half_written(finished / "results", whole)
    run(finished, CONFIG)
    assert tables(finished / "results") == tables(whole)


def test_a_really_full_disk(finished):
    need(os.geteuid() == 0 and shutil.which("unshare"), "root, to mount a small disk")
    need(subprocess.run(["unshare", "--mount", "true"], check=False).returncode == 0, "unshare")
    (finished / "small").mkdir()
    command = shlex.join([*CLI, "run", "--configfile", "config.yaml", "--config", "results=small"])
    script = (
        f"mount -t tmpfs -o size=180k tmpfs small && ! {command} && echo FAILED FIRST && "
        f"mount -o remount,size=50m small && {command} && cp -r small kept"
    )
    first = call(["unshare", "--mount", "sh", "-c", script], finished).split("FAILED FIRST")[0]
    assert "full" in " ".join(errors(first))
    assert tables(finished / "kept") == tables(finished / "results")


@pytest.mark.usefixtures("brief")
def test_bad_datasets_and_responses_do_not_stop_the_others(tmp_path):
    features, samples = write_study(tmp_path)
    samples.assign(flat=1, g3=samples.y, copy=2 * features.g5 + 1).to_csv(tmp_path / "s.csv")
    (tmp_path / "cut.csv").write_text((tmp_path / "x.csv").read_text()[:-400])
    datasets = {
        "cut": STUDY | {"features": "cut.csv"},
        "gone": STUDY | {"features": "gone.csv"},
        "d": STUDY
        | {
            "responses": ["flat", "g3", "copy", "y"],
            "clusterings": {"one": {"method": "average", "clusters": 1}},
        },
    }
    found = errors(run(tmp_path, {"datasets": datasets, "cv": {"folds": 3}}, status=1))
    assert len(found) == 5
    for cause in (
        "cut.csv, line 61",
        "gone.csv does not exist",
        "is constant",
        "'g3' is also a feature",
        "name 'g5'",
    ):
        assert sum(cause in line for line in found) == 1
    models = table(tmp_path / "results/d/screens/y/models.tsv").set_index("model")
    assert "ill-posed" in models.note["cgl_one"]
    assert models.cv_error.notna().sum() == 5
    index = (tmp_path / "results/index.html").read_text()
    assert (index.count("d/screens/y/report.html"), index.count("<td>failed")) == (1, 5)


def test_results_outlive_their_input_and_a_bad_config(finished):
    before = tables(finished / "results")
    assert run(finished, CONFIG | {"cv": {"fold": 3}}, status=1).count("\n") == 1
    (finished / "x.csv").unlink()
    assert "x.csv does not exist" in errors(run(finished, CONFIG, status=1))[0]
    assert tables(finished / "results") == before
    assert (finished / "results/d/features.h5ad").exists()


def test_the_index_forgets_a_failure_that_is_taken_back(finished):
    run(finished, {"datasets": {"d": STUDY | {"responses": ["y", "absent"]}}}, status=1)
    assert "<td>failed" in (finished / "results/index.html").read_text()
    run(finished, CONFIG)
    assert "<td>failed" not in (finished / "results/index.html").read_text()


def test_a_damaged_intermediate_is_named_and_its_remedy_works(finished):
    path, before = finished / "results/d/clusters/cancor.h5", tables(finished / "results")
    os.truncate(path, 500)
    (message,) = errors(run(finished, CONFIG, status=1))
    assert "results/d/clusters/cancor.h5 is damaged" in message
    assert "Delete it and run again" in message
    path.unlink()
    run(finished, CONFIG)
    assert tables(finished / "results") == before


def test_work_beyond_a_memory_cap_is_refused_with_an_estimate(tmp_path):
    _, samples = write_study(tmp_path)
    values = np.random.default_rng(0).integers(0, 9, (40_000, 60))
    pd.DataFrame(values, columns=samples.index).add_prefix("g", axis=0).to_csv(tmp_path / "x.csv")
    config = {"datasets": {"d": STUDY | {"responses": []}}, "filter": {"top_variance": None}}

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4_000_000_000,) * 2)

    config["clusterings"] = {"cancor": {"method": "average"}}
    (message,) = errors(run(tmp_path, config, status=1, preexec_fn=limit))
    assert "needs about 12.8 GB" in message
    assert "top_variance" in message


def test_a_declared_size_beyond_the_limits_is_refused_unread(tmp_path):
    (tmp_path / "x.gct").write_text("#1.2\n30000000\t10\nName\tDescription\ta\n")
    output = run(tmp_path, {"datasets": {"d": {"features": "x.gct"}}}, status=1)
    assert "beyond the limit of 20,000,000" in errors(output)[0]


def start_until(folder, stage, *targets):
    """A run in a process group of its own, once a job of that stage has begun."""
    shutil.rmtree(folder / "results")
    process = subprocess.Popen(
        [*CLI, "run", "--configfile", "config.yaml", "--cores", "1", *targets],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None:
        if any(log.stat().st_size for log in folder.glob(f"results/logs/**/{stage}.log")):
            break
        time.sleep(0.01)
    return process


@pytest.mark.parametrize(
    ("send", "number", "words"),
    [
        (os.killpg, signal.SIGINT, "stopped by Ctrl-C"),
        (os.killpg, signal.SIGTERM, "stopped by SIGTERM"),
        (os.kill, signal.SIGTERM, "stopped by SIGTERM"),
    ],
)
def test_a_signal_ends_the_run_and_is_named(finished, send, number, words):
    whole = shutil.copytree(finished / "results", finished / "whole")
    process = start_until(finished, "fine_map")
    for _ in range(2):  # as `timeout` does
        send(process.pid, number)
    output = process.communicate(timeout=60)[0]
    assert process.returncode == 128 + number
    assert words in output.splitlines()[-1]
    assert "Traceback" not in output and "memory" not in output
    assert_nothing_half_written(finished / "results", whole)
    index = (finished / "results/index.html").read_text()
    assert "not finished" in index and "failed" not in index
    if send is os.kill:
        run(finished, CONFIG)
        assert tables(finished / "results") == tables(whole)


def command_of(process):
    with suppress(psutil.Error):
        return process.cmdline()
    return []


@pytest.mark.parametrize("victim", ["--forked", "--serve"])
def test_no_cause_is_guessed_for_a_job_that_was_killed(finished, victim):
    """A local job is the command that Snakemake started, and a fork of the server."""
    process = start_until(finished, "fine_map")
    children = psutil.Process(process.pid).children(recursive=True)
    matching = [child for child in children if victim in command_of(child)]
    max(matching, key=psutil.Process.create_time).kill()
    (message,) = errors(process.communicate(timeout=300)[0])
    assert "d/y/fine_map ended before it had finished, and left no cause" in message
    assert not {"memory", "disk"} & set(message.split())
    assert not (finished / "results/d/screens/y/findings.h5").exists()
    assert not any(
        child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children
    )


def test_jobs_go_on_without_the_server_that_forks_them(finished):
    before = tables(clusters := finished / "results/d/clusters")
    process = start_until(finished, "prepare", "results/d/clusters/cancor.tsv")
    (server,) = (
        child for child in psutil.Process(process.pid).children() if "--serve" in command_of(child)
    )
    server.kill()
    process.communicate(timeout=300)
    assert process.returncode == 0 and tables(clusters) == before
