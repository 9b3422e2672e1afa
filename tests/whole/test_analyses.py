"""Each analysis runs alone, and says what another would add."""

import json

import numpy as np
import pandas as pd
import pytest

from clusterlasso import read_screen
from support import (
    CLI,
    STUDY,
    call,
    genotypes,
    jobs,
    read_counts,
    run,
    table,
    write_expression,
    write_genotypes,
    write_study,
)

pytestmark = pytest.mark.usefixtures("brief")
QUICK = {"fit": {"lambdas": 20}, "cv": {"folds": 3}}
ALWAYS = {"response", "screen", "sections", "report"}
CHAIN = {
    "permute",
    "resample",
    "fit_lasso",
    "fit_crl_cancor",
    "fit_cgl_cancor",
    "selection",
    "rank",
}
GWAS = {"mixture", "associate", "regions"}
FINDINGS = {"permute", "fine_map", "finding_tables", "rank"}
# By dataset: its analysis, the jobs of its screen, and the tables that have rows.
ALONE = {
    "x_differential": (
        {"differential", "gene_tables", "associate", "association_table"},
        "differential modules association",
    ),
    "x_fine_mapping": (FINDINGS, "findings ranking"),
    "x_polygenic": ({"mixture", "permute"}, "heritability models performance"),
    "g_cluster_lasso": (CHAIN | {"regions"}, "models selected ranking performance"),
    "g_association": (GWAS | {"association_table", "peak_table"}, "association peaks"),
    "g_fine_mapping": (GWAS | FINDINGS | {"locus_tables"}, "findings loci ranking"),
    "g_polygenic": ({"mixture", "permute", "regions"}, "heritability models performance"),
}
VARIANTS = {"features": "g.vcf", "samples": "m.csv", "responses": "y"}


def write_variants(folder):
    counts, rng = genotypes(n=300, p=120, missing=0), np.random.default_rng(0)
    ids = write_genotypes(folder / "g", counts)
    pd.DataFrame({"y": counts[:, 2] + rng.normal(size=300)}, ids).to_csv(folder / "m.csv")


def of_screen(output, dataset):
    return {job.split("/")[2] for job in jobs(output) if job.startswith(f"{dataset}/y/")}


def filled(screen):
    return {name for name, t in vars(screen).items() if isinstance(t, pd.DataFrame) and len(t)}


def test_each_analysis_runs_alone_and_gives_only_its_own(tmp_path, visit):
    write_study(tmp_path)
    write_variants(tmp_path)
    datasets = {
        name: (STUDY if name[0] == "x" else VARIANTS) | {"analyses": name[2:]} for name in ALONE
    }
    output = run(tmp_path, QUICK | {"datasets": datasets}, "--verbose")
    for name, (steps, tables) in ALONE.items():
        screen = read_screen(tmp_path / f"results/{name}/screens/y")
        assert of_screen(output, name) == ALWAYS | steps
        assert screen.signal and filled(screen) == set(tables.split())
        page = visit(screen.path / "report.html")
        assert page.locator(".answer strong:text-matches(':$')").count() == 1
        for link in page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))"):
            assert page.locator(link).count() if link[0] == "#" else (screen.path / link).exists()
    crossing = table(tmp_path / "results/x_fine_mapping/screens/y/findings.tsv")
    assert crossing[["crl", "cgl", "module"]].isna().all(axis=None)
    assert "need 'association'" in next(tmp_path.glob("results/g_poly*/**/notes.txt")).read_text()
    assert "Add 'cluster_lasso' or 'polygenic'" in call(
        [*CLI, "predict", "results/g_association/screens/y", "g.vcf"], tmp_path, 1
    )
    assert "Applying mixture" in call(
        [*CLI, "predict", "results/x_polygenic/screens/y", "x.csv"], tmp_path
    )


def test_the_chain_runs_alone_and_adding_an_analysis_refits_nothing(tmp_path):
    write_study(tmp_path)
    config, folder = QUICK | {"datasets": {"d": STUDY}}, tmp_path / "results/d/screens/y"
    output = run(tmp_path, config | {"analyses": "cluster_lasso"}, "--verbose")
    assert of_screen(output, "d") == ALWAYS | CHAIN and "d/kinship" not in jobs(output)
    alone = read_screen(folder)
    assert alone.ranking.score.isna().all() and "mixture" not in set(alone.models.model)
    refusal = call([*CLI, "predict", folder, "x.csv", "--model", "mixture"], tmp_path, 1)
    assert "takes 'polygenic' among the 'analyses'" in refusal

    added = of_screen(run(tmp_path, config, "--verbose"), "d")
    assert added & (ALWAYS | CHAIN) == {"rank", "screen", "sections", "report"}
    pd.testing.assert_frame_equal(read_screen(folder).selected, alone.selected)

    run(tmp_path, config | {"analyses": "cluster_lasso"})
    assert (folder / "differential.tsv").exists() and filled(read_screen(folder)) == filled(alone)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (STUDY | {"analyses": "clusterlasso"}, "Did you mean 'cluster_lasso'?"),
        (STUDY | {"analyses": []}, "'datasets.d.analyses' is empty"),
        (STUDY | {"analyses": "association"}, "For those, write 'differential'"),
        (
            VARIANTS | {"analyses": "differential"},
            "does not apply to the genotypes of 'datasets.d'",
        ),
    ],
)
def test_an_analysis_that_cannot_run_is_refused(tmp_path, keys, message):
    write_study(tmp_path)
    write_variants(tmp_path)
    (tmp_path / "config.yaml").write_text(json.dumps({"datasets": {"d": keys}}))
    assert all(message in call([*CLI, command], tmp_path, 1) for command in ("check", "run"))


def test_alone_the_chain_does_not_take_depth_for_a_signal(here):
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    counts = rng.binomial(read_counts(np.zeros((60, 300)), rng, 6), np.where(y, 0.2, 1)[:, None])
    keys = write_expression(counts, y=y) | {"transform": "log_cpm", "analyses": "cluster_lasso"}
    output = run(here, QUICK | {"datasets": {"d": keys}})
    assert "cannot judge" in output and "Add 'differential'" in output
    assert not table("results/d/screens/y/models.tsv").signal.any()


def test_a_second_cohort_tests_what_the_first_ones_analyses_claim(tmp_path):
    features, _ = write_study(tmp_path)
    features[:30].to_csv(tmp_path / "x.csv")
    features[30:].to_csv(tmp_path / "z.csv")
    second = STUDY | {"features": "z.csv", "replicates": "a", "analyses": "polygenic"}
    for analysis, kinds in {"cluster_lasso": {"model"}, "differential": {"module"}}.items():
        datasets = {"a": STUDY | {"analyses": analysis}, "b": second}
        run(tmp_path, QUICK | {"datasets": datasets})
        assert set(table(tmp_path / "results/b/screens/y/replication.tsv").kind) == kinds
