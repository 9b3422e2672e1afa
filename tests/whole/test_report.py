import csv
import re
from xml.etree import ElementTree

import anndata
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Fit
from clusterlasso.storage.records import load
from support import STUDY, run, table, write_study

NAMES = [
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    "$\\frac$ a/b",
    '@"x\ty',
    "{{ 7*7 }}",
    "-2",
]
RESPONSE, DATASET = "../y $(touch made) {x} 'a' <b>", "my data/.."


def test_the_page_answers_first_and_its_table_searches_and_sorts(finished, visit):
    page = visit(finished / "results/index.html")
    page.click("text='y'")
    page.wait_for_load_state()
    assert page.inner_text("#summary").startswith("There is a signal")
    assert set(page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")) == {True}
    assert page.locator("h2").all_inner_texts()[:4] == [
        "The cluster Lasso",
        "Modules",
        "Differential expression",
        "Findings",
    ]
    found = table(finished / "results/d/screens/y/findings.tsv")
    assert page.locator(".finding img").count() == found.finding.nunique() > 1
    assert page.locator(".finding meter").count() == len(found)
    versions = page.text_content("th:text-is('versions') + td").split(", ")
    assert len(versions) > 2 and versions == sorted(versions)  # and not in the order of import
    leads = found[found.lead]
    planted = leads.finding.groupby(leads.feature.str[1:].astype(int) // 4).agg(list)
    ids = "group => [...group.querySelectorAll('.finding')].map(one => +one.id.slice(8))"
    assert sorted(group.evaluate(ids) for group in page.locator(".group").all()) == sorted(planted)
    assert page.locator(".finding:visible").count() == len(planted)
    assert not page.locator(".warning").count()
    assert not any(map(page.is_visible, ["#ranked", "#selected", "#compared", "#found"]))
    page.click(f"#clustered a[href='#finding-{leads.finding.max()}']")
    page.wait_for_selector(f"#finding-{leads.finding.max()}", state="visible")
    page.set_viewport_size({"width": 360, "height": 700})
    page.click("#clusters > summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    rows = page.locator("#ranked tbody tr:visible")
    for order in (sorted, lambda values: sorted(values, reverse=True)):
        page.click("#ranked th:has-text('Cluster')")
        assert [int(text.split()[1]) for text in rows.all_inner_texts()] == order(range(1, 13))
    page.fill("input[data-table=ranked]", "G47")
    assert rows.count() == 1
    assert "g44" in rows.inner_text()


@pytest.mark.usefixtures("brief")
def test_names_stay_text_everywhere(tmp_path, visit):
    folder = tmp_path / "a b"
    _, samples = write_study(folder, names=NAMES + [f"g{j}" for j in range(42)])
    samples.rename(columns={"y": RESPONSE}).to_csv(folder / "s.csv")
    pd.DataFrame({"id": ["g0", "g1"], "symbol": ["TP53", "<i>MYC"], "a/b": ["+x", ""]}).to_csv(
        folder / "a.csv", index=False
    )
    keys = STUDY | {"responses": [RESPONSE, "noise"], "annotation": "a.csv"}
    run(
        folder,
        {
            "results": "out put",
            "datasets": {DATASET: keys},
            "clusterings": {"_$a/b$": {"method": "average"}},
            "fit": {"methods": "crl", "lambdas": 20},
        },
    )
    assert {p.name for p in tmp_path.glob("*/*")} == {
        "x.csv",
        "s.csv",
        "a.csv",
        "config.yaml",
        ".snakemake",
        "out put",
    }

    (screen,) = folder.glob("out put/*/screens/_*")
    page = visit(screen / "report.html")
    assert page.inner_text("h1") == f"{RESPONSE} in {DATASET}"
    assert all(name in page.text_content("#ranked") for name in (NAMES[0], NAMES[4], "<i>MYC (g1)"))
    assert "_$a/b$" in "".join(
        ElementTree.parse(screen / "figures/cv_curves.svg").getroot().itertext()
    )
    assert "\tTP53" in (screen / "clusters.gmt").read_text()
    for path in [*folder.rglob("*.tsv"), screen / "clusters.gmt"]:
        with path.open() as file:
            risky = {
                c for row in csv.reader(file, delimiter="\t") for c in row if c[:1] in tuple("=+-@")
            }
        assert "-2" not in risky
        assert all(isinstance(float(cell), float) for cell in risky)
    data = anndata.read_h5ad(screen.parents[1] / "features.h5ad")
    assert data.var_names[:6].tolist() == NAMES
    page = visit(screen.parent / "noise/report.html")
    assert page.inner_text("#summary").startswith("No signal")
    assert not re.search("recommend|Follow up|heat_map|Nearest misses", page.content())


@pytest.mark.usefixtures("brief")
def test_the_first_screen_is_the_terminals_and_a_caption_gives_its_pictures_figures(
    tmp_path, visit
):
    features, samples = write_study(tmp_path)
    names = {name: f"{name}_{'long' * 15}.CEL" for name in samples.index}
    samples["class"] = (samples.y + samples.noise * samples.y.std() / 2).rank() // 31
    for name, frame in {"x.csv": features, "s.csv": samples}.items():
        frame.rename(index=names, columns=names).to_csv(tmp_path / name)
    keys = STUDY | {"responses": "class"}
    output = run(tmp_path, {"datasets": {"d": keys}, "fit": {"methods": "lasso"}})
    screen = tmp_path / "results/d/screens/class"
    page = visit(screen / "report.html")
    shown = page.inner_text(".answer").replace("Next.", "").split()
    assert output.split("class in d:")[1].split("Report:")[0].split() == shown

    fit, y = load(Fit, screen / "fits/lasso.h5"), samples["class"].to_numpy()
    folds, areas, right = load(Response, screen / "response.h5").design.folds, [], 0
    for rows in (folds == fold for fold in range(10)):
        held_out = fit.predictions[fit.losses[:, ~rows].sum(axis=1).argmin(), rows]
        areas.append(roc_auc_score(y[rows], held_out))
        right += ((held_out > 0) == y[rows]).sum()
    area = table(screen / "performance.tsv").value[0]
    assert area == pytest.approx(sum(areas) / 10) and f"an AUC of {area:.2f}" in output
    assert f"{right} of {len(y)} samples" in page.inner_text("main")
    assert f"AUC within folds = {area:.2f}" in (screen / "figures/roc.svg").read_text()
    assert re.search(r"inflation .* is \d.* worry", page.inner_text("main"))
    worst, column = (page.locator(part).bounding_box() for part in ("#worst", "div:has(> #worst)"))
    assert worst["width"] <= column["width"]


def test_snakemakes_own_report(finished):
    run(finished, {"datasets": {"d": STUDY}}, "--report", "all.html")
    assert "models.tsv" in (finished / "all.html").read_text()
