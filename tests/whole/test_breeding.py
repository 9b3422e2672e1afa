"""A table of allele counts, from its screen to a second cohort and to breeding values."""

import numpy as np
import pandas as pd
import pytest

from clusterlasso import read_screen
from support import CLI, call, genotypes, run, table


@pytest.mark.usefixtures("brief")
def test_from_a_table_to_breeding_values(here, visit):
    rng, calls = np.random.default_rng(0), pd.DataFrame(genotypes(400, 60)).add_prefix("m")
    calls.index = [f"L{i}" for i in rng.permutation(400)]
    traits = pd.DataFrame({"rain": rng.normal(size=400)}, calls.index)
    traits["y"] = calls.m8.fillna(1) + traits.rain + rng.normal(0, 0.7, 400)
    traits.to_csv("s.csv", index_label="line")
    calls[:250].to_csv("old.csv", index_label="line")
    (calls[250:] - 1).to_csv("new.csv", index_label="line")
    places = {"chromosome": np.repeat(["Gm01", "Gm02"], 30), "position": np.arange(1, 61) * 1000}
    pd.DataFrame(places, calls.columns).to_csv("m.tsv", sep="\t", index_label="marker")
    keys = {"kind": "genotypes", "map": "m.tsv", "samples": "s.csv", "covariates": ["rain"]}
    datasets = {
        "old": keys | {"features": "old.csv", "responses": ["y"]},
        "new": keys | {"features": "new.csv", "replicates": "old", "analyses": ["association"]},
    }
    run(here, {"datasets": datasets, "fit": {"methods": ["lasso"]}})
    screen = read_screen(folder := here / "results/old/screens/y")
    (peak,) = screen.peaks.itertuples()
    assert (peak.chromosome, peak.locus) == ("Gm01", 1) and peak.start <= 9000 <= peak.end
    assert {*table(folder / "exports/summary_statistics.tsv.gz").chromosome} == {1, 2}
    assert "\tGm01\t" in (folder / "exports/scoring_file.txt").read_text()

    page = visit(folder / "report.html")
    assert f"The diamond is its lead, {screen.loci.lead[0]}." in page.inner_text("#finding-1")
    assert "(Gm…)" in (folder / "figures/genome.svg").read_text()
    page.click("#finding-table > summary")
    page.fill("input[data-table=found]", screen.findings.credible_set[0].split("; ")[-1])
    assert page.locator("#found tbody tr:visible").count() == 1

    trials = table(here / "results/new/screens/y/replication.tsv")
    assert {*trials.kind} == {"locus", "finding", "peak", "model"} and trials.replicated.all()
    distinct = np.sort(trials.p_value.unique())
    assert trials.q_value.min() == pytest.approx(distinct[0] * len(distinct), rel=1e-6, abs=0)

    assert "only the genetic value" in call(
        [*CLI, "predict", folder, "new.csv", "-o", "p.tsv"], here
    )
    predicted = table(here / "p.tsv").set_index("sample")
    assert predicted.prediction.isna().all() and predicted.genetic_value.corr(calls.m8) > 0.9
