"""Pages as a reader meets them: annotated genes with a signature, gene sets and a second cohort."""

import numpy as np
import pandas as pd
import pytest

from clusterlasso import read_screen
from support import CLI, STUDY, blocks, call, classes_of, jobs, run, survival_of, table, write_study

RESPONSES = [
    {"name": "level", "transform": "log"},
    "subtype",
    {"name": "life", "time": "months", "event": "died"},
]


def write_cohorts():
    """In the second, the classes go with nothing, and every fourth probe is absent."""
    X, y, _ = blocks(n=260, count=5, size=12)
    X = (
        pd.DataFrame(X * np.where(np.arange(60) % 5, 1, -1))
        .add_prefix("probe")
        .add_prefix("s", axis=0)
    )
    samples = pd.DataFrame({"level": np.exp(y), "subtype": classes_of(y)}, X.index)
    samples[["months", "died"]] = survival_of(y)
    samples.iloc[100:, 1] = samples.subtype[100:].to_numpy()[::-1]
    samples.sample(frac=1, random_state=0).to_csv("s.csv", index_label="id")
    X[:100].T.to_csv("first.csv", index_label="id")
    X[100:].iloc[:, np.arange(60) % 4 > 0].T.to_csv("second.csv", index_label="id")
    symbols = pd.Series([f"SYM{j}" for j in range(60)], X.columns, name="symbol")
    symbols.to_csv("a.csv", index_label="id")
    return X, symbols


@pytest.mark.usefixtures("brief")
def test_a_study_with_everything(here, visit):
    X, symbols = write_cohorts()
    (here / "sets.gmt").write_text("\t".join(["RIBOSOME_BIOGENESIS", "", *symbols[:11]]) + "\n")
    shared = {"samples": "s.csv", "annotation": "a.csv"}
    first = {"features": "first.csv", "responses": RESPONSES, "gene_sets": "sets.gmt"}
    second = {"features": "second.csv", "replicates": "first", "analyses": ["differential"]}
    config = {
        "datasets": {"first": shared | first, "second": shared | second | {"signature": None}},
        "analyses": ["cluster_lasso", "differential"],
        "signature": {"size": 4},
        "fit": {"methods": ["crl", "cgl"], "lambdas": 20},
        "cv": {"folds": 4},
    }
    output, screens = run(here, config), here / "results/first/screens"
    assert "(rich in RIBOSOME_BIOGENESIS)" in output and "a concordance of 0." in output
    screen = read_screen(screens / "level")
    assert screen.enrichment.query("kind == 'module'").overlap.tolist() == [11]
    assert screen.performance.query("model == 'signature'")["size"].tolist() == [1, 2, 3, 4, 5, 10]

    page = visit(screens / "level/report.html")
    assert "Observed ln(level)" in page.inner_text("#worst")
    assert "ln(level)" in (screens / "level/figures/predictions.svg").read_text()
    assert page.locator("#module-1 .member").count() == 12
    last = screen.differential.feature.iloc[-1]
    page.fill("input[data-table=differential]", f"({last})")
    assert page.locator("#differential tbody tr:visible").count() == 1
    with page.expect_download() as saved:
        page.click("a[href='figures/volcano.svg']")
    assert saved.value.path().read_bytes() == (screens / "level/figures/volcano.svg").read_bytes()
    page.click("main > p > a:text-is('second')")
    page.wait_for_url("**/second/screens/level/report.html")
    assert "first: module 1 (SYM" in page.inner_text("table.replication")
    page.click("nav >> text=All results")
    page.wait_for_url("**/results/index.html")

    page = visit(screens / "subtype/report.html")
    assert all(f"Change in {name}" in page.inner_text("#differential thead") for name in "amz")
    assert "did not hold" in page.inner_text("table.replication")
    page = visit(screens / "life/report.html")
    assert page.locator("img[alt^=Kaplan], img[alt^=Calibration]").count() == 4

    def predicted(columns, status=0):
        X[100:][columns].to_csv("new.csv", index_label="id")
        text = call(
            [*CLI, "predict", screens / "level", "new.csv", "--model", "signature"], here, status
        )
        return text, table(here / "predictions.tsv").prediction.to_numpy()

    panel = screen.signature.query("role == 'panel'")
    _, whole = predicted(panel.feature)
    np.testing.assert_allclose(
        np.ptp(whole - X[100:][panel.feature] @ panel.weight.to_numpy()), 0, atol=1e-5
    )
    text, rest = predicted(screen.signature.query("role == 'stand_in'").feature.unique())
    assert "R² would be about" in text and np.corrcoef(whole, rest)[0, 1] > 0.9
    assert "cannot make up" in predicted(X.columns[50:], status=1)[0]

    (here / "sets.gmt").write_text("other\t\tSYM1\n")
    rerun = {name.rpartition("/")[2] for name in jobs(run(here, config, "--dry-run"))}
    assert rerun == {"enrich", "sections", "report", "index"}


@pytest.mark.usefixtures("brief")
def test_the_pages_of_a_simulation_and_of_a_failed_run(here, visit):
    write_study(here)
    config = {
        "datasets": {"d": STUDY, "lost": STUDY | {"responses": ["absent"]}},
        "analyses": ["cluster_lasso"],
        "fit": {"methods": ["lasso"], "lambdas": 10},
        "simulations": {"planted": {"dataset": "d", "runs": 2}},
    }
    run(here, config, status=1)
    page = visit(here / "results/index.html")
    assert "failed" in page.inner_text("#screens tr.missed")
    page = visit(next(here.glob("results/*/planted/report.html")))
    assert page.locator("img").count() > 0
    page.click("text=All results")
    page.wait_for_url("**/results/index.html")
