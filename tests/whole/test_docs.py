"""The manual's commands, configs, code and links work."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from clusterlasso.settings.load import load_config
from clusterlasso.settings.schema import schema
from clusterlasso.settings.study import resolve_study
from support import CHECKOUT, CLI, call, need, table, write_study

PAGES = [CHECKOUT / "README.md", CHECKOUT / "config/README.md"]
PAGES += sorted(CHECKOUT.glob("docs/**/*.md"))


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
    assert table(tmp_path / "results/liver/screens/status/models.tsv").signal.all()


@pytest.mark.usefixtures("brief")
def test_the_expression_walk_through(shared, tmp_path):
    for path in shared.glob("data/riboflavin/*"):
        shutil.copyfile(path, tmp_path / path.name)
    follow("docs/expression.md", tmp_path)
    assert (
        table(tmp_path / "predictions.tsv").prediction.corr(table(tmp_path / "samples.csv", ",").y)
        > 0.8
    )


@pytest.mark.usefixtures("brief")
def test_the_snp_walk_through(shared, tmp_path):
    for path in shared.glob("data/mouse/*"):
        shutil.copyfile(path, tmp_path / path.name)
    follow("docs/snps.md", tmp_path)
    results = tmp_path / "results/mouse"
    ranking, found = (
        table(results / f"screens/CD8/{name}.tsv") for name in ("ranking", "findings")
    )
    for listed in (ranking.head(10).query("short_list"), found):
        assert ((listed.chromosome == 17) & listed.position.between(33e6, 35e6)).any()
    assert "Warning" not in (results / "screens/CD8/report.html").read_text()
    assert table(results / "clusters/cancor.tsv").cluster.value_counts().max() <= 50
    assert (results / "features.h5ad").stat().st_size < 2.5 / 8 * 1940 * 10_783 + 1e6


@pytest.mark.usefixtures("brief")
def test_the_survival_walk_through(shared, tmp_path):
    for path in shared.glob("data/lymphoma/*"):
        shutil.copyfile(path, tmp_path / path.name)
    follow("docs/survival.md", tmp_path)
    best = table(tmp_path / "results/lymphoma/screens/survival/models.tsv").query("recommended")
    assert best.signal.item() and best.concordance.item() == pytest.approx(0.70, abs=0.01)
    assert table(tmp_path / "predictions.tsv").eval("survival_5 < survival_1").all()
    pooled, adjusted = (
        table(tmp_path / f"results/{name}/screens/survival/differential.tsv").query(
            "q_value <= 0.05"
        )
        for name in ("lymphoma", "adjusted")
    )
    assert pooled.feature.str.startswith("AFFX").any()
    assert len(adjusted) == 34 and not adjusted.feature.str.startswith("AFFX").any()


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
