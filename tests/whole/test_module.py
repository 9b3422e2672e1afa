"""The workflow as a module of another."""

import shutil

import numpy as np
import pandas as pd
import pytest

from support import (
    CANCOR_ALONE,
    CHECKOUT,
    SNAKEMAKE,
    STUDY,
    call,
    genotypes,
    jobs,
    run,
    table,
    tables,
    write_genotypes,
)

EVERY_RULE = "use rule * from screen as screen_*\n"


def parent(folder, config, rest=EVERY_RULE, prefix=None):
    pinned = {"clusterings": CANCOR_ALONE} | config
    (folder / "Snakefile").write_text(
        f"module screen:\n    snakefile: '{CHECKOUT}/workflow/Snakefile'\n    config: {pinned}\n"
        + f"    prefix: {prefix!r}\n" * bool(prefix)
        + f"\n{rest}"
    )
    return lambda *flags: call([*SNAKEMAKE, "--cores", "2", *flags], folder)


@pytest.mark.parametrize("inputs_are_under_it", [False, True])
def test_a_prefix_moves_the_results(finished, inputs_are_under_it):
    if inputs_are_under_it:
        (finished / "sub").mkdir()
        for name in ("x.csv", "s.csv"):
            shutil.move(finished / name, finished / "sub")
    override = "use rule fit from screen as screen_fit with:\n    threads: 2\n"
    keys = STUDY | {"responses": []} if inputs_are_under_it else STUDY
    snakemake = parent(finished, {"datasets": {"d": keys}}, EVERY_RULE + override, "sub")
    assert "threads: 2" in snakemake() or inputs_are_under_it
    moved, before = tables(finished / "sub/results"), tables(finished / "results")
    if not keys["responses"]:
        before["summary.tsv"] = before["summary.tsv"].splitlines(keepends=True)[0]
    assert moved == {
        name: text for name, text in before.items() if keys["responses"] or "screens" not in name
    }
    assert "Nothing to be done" in snakemake()


def test_single_rules_can_be_taken(finished):
    config = {"results": "inner", "datasets": {"d": STUDY}, "clusterings": {"tight": {}}}
    rules = "use rule prepare from screen as first\nuse rule cluster from screen as second\n"
    parent(finished, config, rules)("inner/d/clusters/cancor.tsv", "inner/d/clusters/tight.tsv")
    made = tables(finished / "inner/d/clusters")
    assert made.pop("tight.tsv") and made == tables(finished / "results/d/clusters")


@pytest.mark.parametrize(
    ("features", "output", "command"),
    [
        ("made.data", "'made.data'", "cp raw.vcf {output}"),
        ("made.vcf", "temp('made.vcf')", "cp raw.vcf {output}"),
        (
            "made",
            "multiext('made', '.bed', '.bim', '.fam')",
            "for e in bed bim fam; do cp raw.$e made.$e; done",
        ),
    ],
)
def test_an_input_that_another_rule_makes_is_planned_as_genotypes(
    tmp_path, features, output, command
):
    def write(seed):
        counts = genotypes(seed=seed)
        counts[:40, 7] = np.nan  # too many for a variant, though not for a gene
        ids = write_genotypes(tmp_path / "raw", counts)
        pd.DataFrame({"y": np.random.default_rng(0).normal(size=120)}, ids).to_csv(
            tmp_path / "s.csv"
        )

    def config(name):
        keys = STUDY | {"features": name, "responses": ["y"] * (features == "made.data")}
        return {"datasets": {"d": keys}, "fit": {"methods": [], "lambdas": 5}, "cv": {"folds": 3}}

    rule = f"rule make:\n    input: 'raw.vcf'\n    output: {output}\n    shell: {command!r}\n"
    snakemake = parent(tmp_path, config(features), EVERY_RULE + rule)
    write(0)
    snakemake()
    assert (tmp_path / "results/d/screens/y/regions.bed").exists() == (features == "made.data")
    assert "rs7" not in set(table(tmp_path / "results/d/clusters/cancor.tsv").feature)
    assert jobs(snakemake()) == set()
    if "temp" not in output:
        return
    write(1)
    snakemake()
    run(tmp_path, config("raw.vcf") | {"results": "direct"})
    assert tables(tmp_path / "results") == tables(tmp_path / "direct")


def test_a_git_repository_gives_its_rules_and_its_library(finished):
    repository = finished / "repository"
    for name in ("workflow", "rules", "scripts", "envs", "config"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, repository / name, ignore=ignored)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init", "--initial-branch=main"], ["add", "."], ["commit", "-m", "All"]):
        call([*git, *words], repository)
    config = {"results": "inner", "datasets": {"d": STUDY}, "clusterings": CANCOR_ALONE}
    (finished / "Snakefile").write_text(
        f"module screen:\n    snakefile: gitfile('{repository}', path='workflow/Snakefile', "
        f"ref='main')\n    config: {config}\n\n{EVERY_RULE}"
    )
    output = call([*SNAKEMAKE, "-c", "1", "-p", "inner/d/clusters/cancor.tsv"], finished)
    assert tables(finished / "inner/d") == {
        "clusters/cancor.tsv": (finished / "results/d/clusters/cancor.tsv").read_text()
    }
    assert str(CHECKOUT / "scripts") not in output
