"""A sheet of datasets, sweeps, their table and index, and results that move."""

import json
import os
import random
import re
import shutil
import sys
from urllib.parse import unquote

import pandas as pd
import pytest

from clusterlasso import read_screen
from support import CHECKOUT, CLI, STUDY, call, jobs, on_slurm, run, table, tables, write_study

CHAIN = {"analyses": ["cluster_lasso"], "cv": {"folds": 3}, "fit": {"methods": ["crl"]}}
SWEEP = {"filter.top_variance": [36, 44], "fit.lambdas": [10, 15]}
SWEPT = CHAIN | {"datasets": {"d": STUDY}, "sweep": SWEEP}
LAST = "d/filter.top_variance~44/fit.lambdas~15/screens/y"
SHEET = "name\tfeatures\tsamples\tresponses\tfilter.top_variance\nb\tx.csv\ts.csv\ty\t\n"


def copied(folder, to):
    """With new dates in no order, and without Snakemake's records."""
    shutil.copytree(folder, to, symlinks=True, ignore=shutil.ignore_patterns(".snakemake"))
    rng = random.Random(0)
    for path in to.rglob("*"):
        os.utime(path, (date := path.lstat().st_ctime - rng.uniform(0, 1000), date))
    return to


@pytest.fixture(scope="module")
def swept_once(tmp_path_factory):
    write_study(folder := tmp_path_factory.mktemp("sweep"))
    return folder, jobs(run(folder, SWEPT, "--verbose"))


@pytest.fixture
def swept(swept_once, tmp_path):
    return copied(swept_once[0], tmp_path / "copy")


def test_what_combinations_have_in_common_is_made_once(swept_once):
    steps = [job.rpartition("/")[2] for job in swept_once[1]]
    once_for_each_filter = ("prepare", "cluster_cancor", "tree_whole", "response", "resample")
    assert [steps.count(step) for step in once_for_each_filter] == [2] * 5
    assert [steps.count(step) for step in ("fit_lasso", "report")] == [4, 4]


def test_a_combination_is_the_screen_of_its_settings(swept, tmp_path):
    write_study(plain := tmp_path / "plain")
    settings = {"filter": {"top_variance": 44}, "fit": {"methods": ["crl"], "lambdas": 15}}
    run(plain, CHAIN | {"datasets": {"d": STUDY}} | settings)
    assert tables(swept / "results" / LAST) == tables(plain / "results/d/screens/y")
    call([*CLI, "predict", f"results/{LAST}", "x.csv"], swept)
    call([*CLI, "predict", "results/d/screens/y", "x.csv"], plain)
    assert (swept / "predictions.tsv").read_text() == (plain / "predictions.tsv").read_text()
    verdicts = (
        read_screen(f).verdict for f in (swept / "results" / LAST, plain / "results/d/screens/y")
    )
    assert len({*verdicts}) == 1


def test_adding_a_value_runs_only_that_value(swept):
    wider = SWEPT | {"sweep": SWEEP | {"fit.lambdas": [5, 10, 15]}}
    new = jobs(run(swept, wider, "--dry-run"))
    assert len(new) > 10 and all("fit.lambdas~5/" in job for job in new - {"index"})


def test_the_summary_has_every_model_of_every_screen(swept):
    summary = table(swept / "results/summary.tsv")
    assert len(summary) == 8 and {*summary.dataset} == {"d"}
    columns = ["model", "cv_error", "clusters", "features"]
    for folder, rows in summary.groupby("screen"):
        models = table(swept / "results" / folder / "models.tsv")
        pd.testing.assert_frame_equal(rows[columns].reset_index(drop=True), models[columns])
        assert all(f"/{key}~{rows[key].iloc[0]}/" in folder for key in SWEEP)


def test_the_index_filters_plots_and_shows_what_recurs(swept, visit):
    page = visit(swept / "results/index.html")
    page.get_by_label("fit.lambdas").select_option("15")
    assert page.locator("#screens tbody tr:visible").count() == 2
    assert page.locator("figure img").count() == 2
    kept = [{*table(path).query("kept").feature} for path in swept.rglob("ranking.tsv")]
    everywhere = page.locator("#recurring tbody tr", has_text="4 of 4 settings")
    listed = ", ".join(everywhere.locator("td:first-child").all_text_contents())
    assert {*listed.split(", ")} == set.intersection(*kept) > set()
    page.locator("#screens tbody tr:visible a").last.click()
    assert "fit.lambdas = 15" in page.locator("h1").inner_text()


def test_a_copy_has_nothing_to_do_under_any_name(swept):
    (swept / "results").rename(swept / "moved")
    assert "Nothing to be done" in run(swept, SWEPT | {"results": "moved"})


def test_a_copy_is_never_stale(tmp_path):
    write_study(first := tmp_path / "first")
    a = CHAIN | {"datasets": {"d": STUDY}}
    run(first, a)
    of_a = tables(first / "results")
    output = run(first, a | {"cv": {"folds": 4}})
    assert "'cv.folds' changed from 3 to 4" in output and tables(first / "results") != of_a
    shutil.copytree(first / "results", tmp_path / "of_b")
    run(second := copied(first, tmp_path / "second"), a)
    assert tables(second / "results") == of_a
    # Snakemake's own records now speak of A, but the files are B's again.
    shutil.rmtree(second / "results")
    shutil.copytree(tmp_path / "of_b", second / "results")
    run(second, a)
    assert tables(second / "results") == of_a


def test_a_sheet_runs_row_by_row_and_a_bad_row_stops_no_other(tmp_path):
    write_study(tmp_path)
    sheet, config = tmp_path / "studies.tsv", CHAIN | {"datasets": "studies.tsv"}
    sheet.write_text(SHEET + "lost\tabsent.csv\ts.csv\ty\t\n")
    assert "studies.tsv, line 3: absent.csv" in run(tmp_path, config, status=1)
    assert {*table(tmp_path / "results/summary.tsv").dataset} == {"b"}
    sheet.write_text(SHEET + "a\tx.csv\ts.csv\ty, noise\t30\n")
    assert {job.partition("/")[0] for job in jobs(run(tmp_path, config, "-n"))} == {"a", "index"}


def test_datasets_finish_one_after_another(tmp_path):
    write_study(tmp_path)
    run(tmp_path, CHAIN | {"datasets": dict.fromkeys("ab", STUDY)}, "--cores", "1")
    starts, ends = (
        sorted(path.stat().st_mtime for path in tmp_path.glob(f"results/logs/*/{log}"))
        for log in ("prepare.log", "screens/y/report.log")
    )
    assert ends[0] < starts[1]


def test_a_sheet_and_a_sweep_on_slurm(swept):
    (swept / "studies.tsv").write_text("name\tfeatures\tsamples\tresponses\nd\tx.csv\ts.csv\ty\n")
    sweep = {"filter.top_variance": [44], "fit.lambdas": [10, 15]}
    on_slurm(swept, SWEPT | {"datasets": "studies.tsv", "sweep": sweep, "results": "far"})
    assert tables(swept / "far" / LAST) == tables(swept / "results" / LAST)


def test_rules_and_jobs_describe_themselves(swept):
    rules = call([*CLI, "run", "--list-rules"], swept).splitlines()
    descriptions = [line.partition(" (")[2] for line in rules if not line.startswith("Using")]
    assert all(descriptions) and len({*descriptions}) == len(descriptions) > 40
    assert "lambdas=15" in run(swept, SWEPT, "--dry-run", "--printshellcmds", "-R", "fit")
    used = table(swept / "results/logs" / LAST / "fit_lasso.benchmark.txt")
    assert used.max_rss.item() > 50  # the job's, and not that of the command that stands in for it


def test_null_on_the_command_line(swept):
    (swept / "config.yaml").write_text(json.dumps({"datasets": {"d": STUDY}}))
    command = [*CLI, "run", "-n", "--config"]
    planned = jobs(
        call([*command, "filter={top_variance: null}", "clusterings={cancor: null}"], swept)
    )
    assert "d/cluster_tight" in planned and "d/cluster_cancor" not in planned
    refusal = call([*command, "cv={folds: many}"], swept, status=1)
    assert "config.yaml with --config: 'cv.folds'" in refusal and ".json" not in refusal


def test_folders_that_cannot_be_written(swept):
    homeless = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    homeless["HOME"] = str(swept / "x.csv")
    assert "Nothing to be done" in run(swept, SWEPT, env=homeless)
    refusal = run(swept, SWEPT | {"results": "x.csv/results"}, status=1)
    assert refusal.count("error:") == 1 and "x.csv/results" in refusal and len(refusal) < 400


def test_a_second_cohort_tests_the_screen_of_the_same_values(swept):
    for name, values in zip("xs", write_study(swept / "other", seed=1), strict=True):
        values.add_prefix("new_", axis=0).to_csv(swept / f"other/{name}.csv", index_label="id")
    second = {"features": "other/x.csv", "samples": "other/s.csv", "responses": ["y"]}
    second |= {"replicates": "d", "sweep": {"filter.top_variance": [44], "fit.lambdas": [15]}}
    run(swept, SWEPT | {"datasets": {"d": STUDY, "e": second}})
    assert table(swept / f"results/e{LAST[1:]}/replication.tsv").replicated.any()
    with_a_section = [
        path
        for path in swept.glob("results/d/**/report.html")
        if 'id="replication' in path.read_text()
    ]
    assert with_a_section == [swept / "results" / LAST / "report.html"]
    links = re.findall(r'href="([^"#:]+)"', with_a_section[0].read_text())
    assert len(links) > 5 and all(
        (with_a_section[0].parent / unquote(link)).exists() for link in links
    )


def test_snakemake_alone_is_told_what_to_install(tmp_path):
    without = "import sys, snakemake.cli; sys.modules['msgspec'] = None; snakemake.cli.main()"
    command = [sys.executable, "-c", without, "--snakefile", CHECKOUT / "Snakefile", "--dry-run"]
    refusal = call(command, tmp_path, status=1)
    assert refusal.count("error:") == 1 and "lacks msgspec" in refusal and "pip install" in refusal


def test_waiting_tasks_of_an_array_are_not_taken_for_finished(tmp_path, monkeypatch):
    listing = "echo '7_[2-3]|PENDING'; echo '7_1|RUNNING'"
    for name, script in {"sacct": "exit 1", "squeue": listing}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    code = (
        "import asyncio, logging, snakemake_executor_plugin_slurm as plugin;"
        "import clusterlasso.pipeline.slurm as ours; ours.notice_forgotten_jobs();"
        "found = asyncio.run(plugin.query_job_status('squeue --name run', logging.getLogger()))[0];"
        "print(*(found[job] for job in ('7_1', '7_2', '8')))"
    )
    assert call([sys.executable, "-c", code], tmp_path).split() == ["RUNNING", "PENDING", "UNKNOWN"]
