"""The manual's commands, configs, code and links work."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.linear_model import LassoCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from clusterlasso.settings.load import load_config
from clusterlasso.settings.schema import schema
from clusterlasso.settings.study import resolve_study
from support import CHECKOUT, CLI, call, copy_files, need, run, table, write_study

PAGES = [CHECKOUT / "README.md", CHECKOUT / "config/README.md"]
PAGES += sorted(CHECKOUT.glob("docs/**/*.md"))
IN_THE_MHC = "chromosome == 17 and 33e6 <= position <= 35e6"


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


def follow(page, folder, in_a_shell=False):
    """Save each config that starts with its file name, and run each clusterlasso command."""
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    for language, text in blocks(CHECKOUT / page, "yaml", "sh"):
        if name := re.match(r"# (\S+\.yaml)\n", text):
            (folder / name[1]).write_text(text)
        for command in re.findall(r"^clusterlasso .*", text, re.M) if language == "sh" else []:
            if in_a_shell:
                call(["sh", "-c", command], folder, env=os.environ | {"PATH": path})
            else:
                call([*CLI, *shlex.split(command, comments=True)[1:]], folder)


def test_the_readme(tmp_path):
    features, samples = write_study(tmp_path)
    features.to_csv(tmp_path / "expression.csv")
    samples.rename(columns={"y": "weight"}).to_csv(tmp_path / "samples.csv")
    follow("README.md", tmp_path, in_a_shell=True)
    screen = tmp_path / "results/liver/screens/status"
    assert table(screen / "ranking.tsv").kept.any() and table(screen / "models.tsv").signal.all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_cluster_lasso_predicts_the_cultures_that_were_held_back(shared, tmp_path):
    genes = pd.read_csv(shared / "data/riboflavin/expression.csv.gz", index_col=0)
    samples = pd.read_csv(shared / "data/riboflavin/samples.csv", index_col=0)
    new = genes.index[4::5]  # as the page's R code has it
    genes.drop(new).to_csv(tmp_path / "expression.csv")
    samples.drop(new).to_csv(tmp_path / "samples.csv")
    genes.loc[new].to_csv(tmp_path / "new.csv")
    follow("docs/cluster_lasso.md", tmp_path)
    predicted, truth = table(tmp_path / "predictions.tsv").set_index("sample"), samples.y[new]
    assert list(predicted.index) == list(new)
    kept, y = genes[genes.drop(new).var().nlargest(1000).index], samples.y[genes.index].drop(new)
    peer = make_pipeline(StandardScaler(), LassoCV(eps=0.01)).fit(kept.drop(new), y)
    ours, lasso, mean = (
        np.mean((truth - guess) ** 2)
        for guess in (predicted.prediction, peer.predict(kept.loc[new]), y.mean())
    )
    assert ours < min(mean, 1.25 * lasso)
    assert table(tmp_path / "results/riboflavin/screens/y/ranking.tsv").kept.any()


def test_the_walk_throughs_of_the_mammary_counts(shared, tmp_path):
    copy_files(shared / "data/mammary", tmp_path)
    follow("docs/differential.md", tmp_path)
    screens = tmp_path / "results/mammary/screens"
    milk = table(screens / "group/contrasts.tsv").query("contrast == 'milk' and q_value <= 0.05")
    assert len(milk) == pytest.approx(5338, rel=0.02)  # limma-voom's
    assert "interaction" in set(table(screens / "status/contrasts.tsv").contrast)
    follow("docs/gene_sets.md", tmp_path)
    assert table(screens / "status/enrichment.tsv").q_value.min() <= 0.05


@pytest.mark.usefixtures("brief")
def test_the_walk_throughs_of_the_mice(shared, tmp_path):
    copy_files(shared / "data/mouse", tmp_path)
    screen = tmp_path / "results/mouse/screens/CD8"
    for page, name, rows in (("association", "peaks", 1), ("fine_mapping", "loci", 3)):
        follow(f"docs/{page}.md", tmp_path)
        first = table(screen / f"{name}.tsv").head(rows)
        assert len(first.query("chromosome == 17 and start < 35e6 and end > 33e6"))
        assert "Warning" not in (screen / "report.html").read_text()
    assert len(table(screen / "findings.tsv").query(IN_THE_MHC))
    follow("docs/polygenic.md", tmp_path)
    assert table(screen / "heritability.tsv").heritability.item() == pytest.approx(0.6, abs=0.08)
    assert table(tmp_path / "predictions.tsv").genetic_value.count() == 1940
    assert (screen.parents[1] / "features.h5ad").stat().st_size < 2.5 / 8 * 1940 * 10_783 + 1e6
    chain = {"analyses": ["cluster_lasso"], "fit": {"methods": ["crl"], "lambdas": 20}}
    run(tmp_path, yaml.safe_load((tmp_path / "mouse.yaml").read_text()) | chain)
    assert len(table(screen / "ranking.tsv").head(10).query(f"short_list and {IN_THE_MHC}"))
    assert table(screen.parents[1] / "clusters/cancor.tsv").cluster.value_counts().max() <= 50


def test_the_walk_throughs_of_the_breast_tumours(shared, tmp_path):
    copy_files(shared / "data/breast", tmp_path)
    follow("docs/signature.md", tmp_path)
    predicted = table(tmp_path / "predictions.tsv").set_index("sample").prediction
    truth = pd.read_csv(tmp_path / "test_samples.csv", index_col=0).subtype
    assert (predicted[truth.index] == truth).mean() > 0.85
    follow("docs/replication.md", tmp_path)
    claims = table(tmp_path / "results/test/screens/subtype/replication.tsv").set_index("id")
    assert claims.replicated["signature"].all()


@pytest.mark.usefixtures("brief")
def test_the_survival_walk_through(shared, tmp_path):
    copy_files(shared / "data/lymphoma", tmp_path)
    follow("docs/survival.md", tmp_path)
    best = table(tmp_path / "results/lymphoma/screens/survival/models.tsv").query("recommended")
    assert best.signal.item() and best.concordance.item() == pytest.approx(0.70, abs=0.01)
    pooled, adjusted = (
        table(tmp_path / f"results/{name}/screens/survival/differential.tsv").query(
            "q_value <= 0.05"
        )
        for name in ("lymphoma", "adjusted")
    )
    assert pooled.feature.str.startswith("AFFX").any()
    assert len(adjusted) == 34 and not adjusted.feature.str.startswith("AFFX").any()
    assert table(tmp_path / "predictions.tsv").eval("survival_5 < survival_1").all()


@pytest.mark.usefixtures("brief")
def test_the_eqtl_walk_through(tmp_path):
    """On the first genes, with the variants near them."""
    archive = Path("/usr/share/doc/qtltools/examples/examples.tar.xz")
    need(archive.exists() and shutil.which("bcftools"), "qtltools-example and bcftools")
    call(["tar", "xf", archive], tmp_path)
    variants, genes = "genotypes.chr22.vcf.gz", tmp_path / "genes.50percent.chr22.bed.gz"
    call(["bcftools", "view", "-r", "chr22:1-18700000", "-Oz1", "-o", "first", variants], tmp_path)
    (tmp_path / "first").replace(tmp_path / variants)
    table(genes).head(8).to_csv(genes, sep="\t", index=False)
    follow("docs/traits.md", tmp_path)
    traits = table(tmp_path / "results/geuvadis/traits/traits.tsv").set_index("trait")
    # The leads and p-values of QTLtools 1.3.1, with cis --permute 1000.
    for gene, lead, p_value in [
        ("ENSG00000237438.2", "22_17542810", 1.3e-21),
        ("ENSG00000177663.9", "22_17513703", 1.6e-9),
        ("ENSG00000215270.3", "22_16218389", 0.30),
    ]:
        assert traits.lead[gene] == lead
        assert np.log(traits.p_value[gene]) == pytest.approx(np.log(p_value), rel=0.2)


def test_the_python_page(capsys):
    exec("\n".join(text for _, text in blocks(CHECKOUT / "docs/python.md", "python")), {})
    assert capsys.readouterr().out.startswith("['gene0' 'gene1' 'gene2' 'gene3']")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_configs_are_valid_and_links_lead_somewhere(page, here):
    for _, text in blocks(page, "yaml"):
        Path("c.yaml").write_text(text)
        assert resolve_study(load_config(Path("c.yaml")), "c.yaml").datasets
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_every_config_key_is_explained():
    def keys(rule):
        yield from rule.get("properties", ())
        for inner in rule.values():
            if isinstance(inner, dict):
                yield from keys(inner)

    text = (CHECKOUT / "config/README.md").read_text()
    assert [key for key in keys(schema()) if f"`{key}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_a_benchmark_writes_each_table_of_figures(page):
    text = page.read_text()
    assert not re.findall(r"<!-- \w+ -->\n(?!\n\|)", text)
    if page.parent.name == "evidence" and page.name != "README.md":
        assert not re.findall(r".*(?<!-->)\n\n\|.*", text)


def test_the_report_quotes_the_evidence_for_its_list():
    evidence = (CHECKOUT / "docs/evidence/cluster_lasso.md").read_text()
    section = (CHECKOUT / "workflow/clusterlasso/analyses/cluster_lasso/section.html").read_text()
    measured = [
        100 * float(re.search(rf"\| {kind} \| {scenario} \| ([\d.]+)", evidence)[1])
        for kind in ("genotypes", "expression")
        for scenario in ("module", "scattered")
    ]
    quoted = re.findall(r"(\d+)% (?:in a module|of scattered)", section)
    assert [*map(int, quoted)] == pytest.approx(measured, abs=0.5)
