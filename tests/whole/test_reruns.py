import shutil

import pytest

from support import CHECKOUT, SNAKEMAKE, STUDY, call, jobs, run, table, tables

CONFIG = {"datasets": {"d": STUDY}}
PAGE = {"d/y/sections", "d/y/report", "index"}
JOINED = {"d/y/rank", "d/y/finding_tables", "d/y/screen"} | PAGE
SUMMARY = {"d/y/selection"} | JOINED
GENES = {"d/y/differential", "d/y/gene_tables", "d/y/associate", "d/y/association_table"}
FITS = {"d/y/fit_lasso", "d/y/fit_crl_cancor", "d/y/fit_cgl_cancor"}
SAMPLERS = {"d/y/permute", "d/y/resample", "d/y/fine_map", "d/y/mixture"}
SCREEN = {"d/y/response"} | SAMPLERS | GENES | FITS | SUMMARY
SHARED = {"d/kinship", "d/cohort", "d/tree_whole", "d/stability_clusters"}
EVERYTHING = {"d/prepare", "d/cluster_cancor", "d/relatives"} | SHARED | SCREEN


def test_a_second_run_does_nothing_and_names_the_report(finished):
    output = run(finished, CONFIG)
    assert "Nothing to be done" in output
    assert output.splitlines()[-1] == f"Report: {finished}/results/d/screens/y/report.html"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"cv": {"folds": 5}}, SCREEN),
        ({"cv": {"folds": 10}, "filter": {"top_variance": 5000}}, set()),
        ({"fit": {"methods": ["crl", "cgl", "enet"]}}, {"d/y/fit_enet"} | SUMMARY),
        ({"fit": {"align_signs": False}}, {"d/y/fit_crl_cancor"} | SUMMARY),
        ({"screen": {"lambda": "1se"}}, SUMMARY),
        ({"screen": {"fdr": 0.05}}, {"d/y/fine_map"} | JOINED),
        ({"analyses": ["polygenic", "fine_mapping", "differential", "cluster_lasso"]}, PAGE),
        (
            {"clusterings": {"cancor": {"tau": 0.9}}},
            {"d/cluster_cancor"} | FITS - {"d/y/fit_lasso"} | SUMMARY,
        ),
        (
            {"clusterings": {"average": {}}},
            {"d/cluster_average", "d/y/fit_crl_average", "d/y/fit_cgl_average"} | SUMMARY,
        ),
        (
            {"datasets": {"d": STUDY | {"responses": ["y", "noise"]}}},
            {j.replace("/y/", "/noise/") for j in SCREEN},
        ),
        ({"datasets": {"d": STUDY, "e": STUDY}}, {job.replace("d/", "e/") for job in EVERYTHING}),
        ({"filter": {"top_variance": 30}}, EVERYTHING),
    ],
)
def test_a_change_reruns_what_it_touches(finished, change, expected):
    assert jobs(run(finished, CONFIG | change, "--dry-run")) == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("commands/cli.py", set()),
        ("report/templates/style.css", PAGE),
        ("analyses/fine_mapping/posterior/sampler.py", {"d/y/fine_map"} | JOINED),
        ("solver/coordinate_descent.py", {"d/y/resample", "d/y/mixture"} | FITS | SUMMARY),
        ("clustering/greedy.py", {"d/cluster_cancor"} | FITS - {"d/y/fit_lasso"} | SUMMARY),
        ("readers/expression/table.py", EVERYTHING),
    ],
)
def test_a_change_of_code_reruns_its_stage(finished, tmp_path, source, expected):
    copy = tmp_path / "checkout"
    for name in ("workflow", "rules", "scripts", "config", "envs", "profiles"):
        shutil.copytree(CHECKOUT / name, copy / name, copy_function=shutil.copy)
    shutil.copy(CHECKOUT / "Snakefile", copy)
    with (copy / "workflow/clusterlasso" / source).open("a") as file:
        file.write("\n")
    assert (
        jobs(run(finished, CONFIG, "-n", "-s", copy / "Snakefile", command=SNAKEMAKE)) == expected
    )


def test_one_core_gives_the_same_tables_after_a_start_through_the_catalogs_entry(finished):
    command = [*SNAKEMAKE, "-s", CHECKOUT / "workflow/Snakefile", "--configfile", "config.yaml"]
    flags = ["--config", "results=again", "--cores", "1"]
    call([*command, *flags, "again/d/clusters/cancor.tsv"], finished)
    assert "d/cluster_cancor" not in jobs(run(finished, CONFIG, *flags, "--verbose"))
    assert tables(finished / "again") == tables(finished / "results")


def test_settings_of_any_length(finished):
    unwanted = ["g0", *(f"rs{10**11 + j}" for j in range(10_000))]
    run(finished, {"datasets": {"d": STUDY | {"exclude": unwanted}}})
    ranked = table(finished / "results/d/screens/y/ranking.tsv").feature
    assert set(ranked) == {f"g{j}" for j in range(1, 48)}


def test_snakemakes_records_are_not_needed(finished):
    shutil.rmtree(finished / ".snakemake")
    assert jobs(run(finished, CONFIG, "--dry-run")) == set()
    assert jobs(run(finished, CONFIG | {"cv": {"folds": 5}}, "--dry-run")) == SCREEN
