"""A study of counts from `init` to `predict`, with a hidden batch and its remedy."""

import re

import numpy as np
import pandas as pd
import pytest

from clusterlasso import read_screen
from support import CLI, call, read_counts, run, table, write_expression


@pytest.mark.usefixtures("brief")
def test_counts_with_a_hidden_batch(here):
    rng, y, batch = np.random.default_rng(0), np.arange(40) % 2, np.arange(40) // 20
    logs = rng.normal(0, 0.3, (40, 400)) + rng.normal(0, 0.25, (2, 400))[batch]
    logs[:, :25] += 1.5 * y[:, None]
    counts = read_counts(logs, rng, mean=50)
    write_expression(counts, y=np.where(y, "treated", "control"))
    symbols = pd.DataFrame({"id": [f"g{j}" for j in range(400)]})
    symbols.assign(symbol=symbols.id.str.replace("g", "SYM")).to_csv("a.csv", index=False)
    call([*CLI, "init", "x.csv", "s.csv"], here)
    config = (here / "config.yaml").read_text()
    assert "\n    transform: counts" in config
    config = config.replace("    transform:", "    annotation: a.csv\n    transform:")
    config += "filter: {top_variance: 150}\nfit: {methods: [lasso]}\nclusterings: {cancor: null}\n"
    (here / "config.yaml").write_text(config)
    assert "2 clear clumps" in call([*CLI, "check"], here)

    output, screen = call([*CLI, "run"], here), here / "results/x/screens/y"
    assert re.search(r"Module 1: SYM\d+, SYM\d+, SYM\d+ and 22 more; higher in treated", output)
    genes, modules = (table(screen / f"{name}.tsv") for name in ("differential", "modules"))
    assert [*genes.columns[:6]] == ["feature", "effect", "se", "p_value", "q_value", "mean"]
    assert [*modules.columns[:6]] == ["module", "size", "effect", "p_value", "q_value", "feature"]
    assert len(genes) == 400 and len(modules) == 150 and genes.p_value.is_monotonic_increasing
    assert set(genes.symbol[:25]) == {f"SYM{j}" for j in range(25)}
    np.testing.assert_allclose(genes.effect[:25], 1.5, atol=0.4)
    assert set((screen / "modules.gmt").read_text().split("\n")[0].split("\t")[2:]) == {
        *genes.symbol[:25]
    }
    assert f">{genes.symbol[0]}<" in (screen / "figures/volcano.svg").read_text()
    assert (table(screen / "findings.tsv").module == 1).all()

    # A new sample's prediction depends neither on its depth nor on a gene that swamps it.
    new = pd.DataFrame(counts[:6].T, symbols.id, [f"s{i}" for i in range(6)])
    swamped = 3 * new[["s1"]]
    swamped.loc["g399"] = swamped.sum()
    predictions = []
    for samples in (pd.read_csv("x.csv", index_col=0), new, swamped):
        samples.to_csv("new.csv")
        call([*CLI, "predict", screen, "new.csv"], here)
        predictions.append(table("predictions.tsv").set_index("sample").log_odds)
    assert ((predictions[0] > 0) == y).all()
    np.testing.assert_allclose(predictions[1], predictions[0][:6])
    np.testing.assert_allclose(predictions[2], predictions[0]["s1"], rtol=0.03)

    path, column = re.search(r"add (\S+) to 'samples' and (\w+) to 'covariates'", output).groups()
    assert len(set(zip(table(path)[column], batch, strict=True))) == 2
    config = config.replace("samples: s.csv", f"samples: [s.csv, {path}]")
    (here / "config.yaml").write_text(config.replace("covariates: []", f"covariates: [{column}]"))
    assert "warning" not in call([*CLI, "run"], here)
    assert "Nothing to be done" in call([*CLI, "run"], here)
    assert table(screen / "differential.tsv").se.median() < genes.se.median()


def test_two_replicates_a_group_with_all_pairs(case, here, visit):
    (keys,) = case("two-per-group")
    responses = [{"name": "group", "contrasts": "pairwise"}]
    output = run(here, {"datasets": {"d": keys | {"responses": responses}}})
    assert "are skipped: their folds need" in output
    screen = read_screen(here / "results/d/screens/group")
    assert screen.signal and screen.models.cv_error.isna().all() and screen.findings.empty
    names = {*screen.contrasts.contrast}
    assert len(names) == 15 and names == {path.stem for path in screen.path.glob("contrasts/*.rnk")}
    page = visit(screen.path / "report.html")
    assert page.locator("details[id^=contrast-] img").count() == 15
    assert page.locator("#contrast-overlap tbody tr").count() == 15


@pytest.mark.usefixtures("brief")
def test_the_findings_count_a_donors_repeats_as_the_tests_do(case, here):
    named = case("design-by-column-name")[1]
    run(here, {"datasets": {"d": named}, "analyses": ["fine_mapping"]})
    assert table(here / "results/d/screens/y/findings.tsv").empty
