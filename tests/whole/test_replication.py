import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr

from clusterlasso import read_screen
from support import CLI, blocks, call, genotypes, jobs, run, write_genotypes

QUICK = {"fit": {"methods": "lasso", "lambdas": 20}, "clusterings": {"cancor": None}}
QUICK["cv"] = {"folds": 3}


@pytest.mark.usefixtures("brief")
def test_genes_are_found_again_by_symbol_and_the_first_dataset_is_left_alone(tmp_path):
    X, y, _ = blocks(n=300, count=10)
    # The second block acts in the first cohort only.
    y[150:] = (
        X[150:, :4] @ (1 / X[:, :4].std(0)) / 4 + np.random.default_rng(5).normal(size=150) / 2
    )
    ids, symbols = [f"s{i}" for i in range(300)], [f"GENE{j}" for j in range(40)]
    probes = [f"{j}_at" for j in range(40)]
    pd.DataFrame(X[:150], ids[:150], probes).to_csv(tmp_path / "a.csv")
    pd.DataFrame({"symbol": symbols}, probes).to_csv(tmp_path / "p.csv", index_label="probe")
    second = pd.DataFrame(X[150:] * np.arange(1, 41), ids[150:], symbols)
    second.drop(columns="GENE0").to_csv(tmp_path / "b.csv")
    pd.DataFrame({"y": y, "age": np.arange(300) % 7}, ids).to_csv(tmp_path / "s.csv")
    datasets = {
        "a": {"features": "a.csv", "samples": "s.csv", "responses": "y", "annotation": "p.csv"},
        "b": {"features": "b.csv", "samples": "s.csv", "replicates": "a"},
    }
    output = run(tmp_path, QUICK | {"datasets": datasets})
    first, screen = (read_screen(tmp_path / f"results/{name}/screens/y") for name in "ab")
    trials = screen.replication.set_index(["kind", "id"])
    module_of = first.modules.set_index("feature").module.astype(str)
    held, failed = (trials.loc["module", module_of[name]] for name in ("0_at", "4_at"))
    assert (held.outcome, held.matched, held.members) == ("held", 3, 4)
    assert (failed.outcome, failed.replicated) == ("did not hold", False)
    standard = (second / second.std())[symbols[1:4]]
    by_hand = pearsonr(standard.mean(axis=1), y[150:], alternative="greater").pvalue
    assert np.log10(held.p_value) == pytest.approx(np.log10(by_hand), rel=0.05)
    assert trials.loc["model", "lasso"].replicated
    assert "Replication: The claims of a were tested in the 150 samples of b" in output
    reports = [tmp_path / f"results/{name}/screens/y/report.html" for name in "ab"]
    assert all(page.read_text().count(">Replication of a in b</h2>") == 1 for page in reports)

    datasets["b"]["covariates"] = "age"
    dates = {path: path.stat().st_mtime_ns for path in (tmp_path / "results/a").rglob("*.*")}
    rerun = jobs(run(tmp_path, QUICK | {"datasets": datasets}, "--verbose"))
    assert "b/y/replicate" in rerun and {j for j in rerun if j.startswith("a/")} == {"a/y/report"}
    del dates[reports[0]]
    assert dates == {path: path.stat().st_mtime_ns for path in dates}
    assert reports[0].read_text().count(">Replication of a") == 1
    alone = QUICK | {"datasets": {"a": datasets["a"]}}
    assert jobs(run(tmp_path, alone, "--verbose")) == {"a/y/report", "index"}
    assert "Replication" not in reports[0].read_text()


@pytest.mark.usefixtures("brief")
def test_variants_are_matched_by_allele_and_a_missing_lead_falls_back(tmp_path):
    rng, counts = np.random.default_rng(1), genotypes(n=600, p=60, missing=0)
    liability = counts[:, 2] - counts[:, 40] + rng.normal(size=600)
    is_case = liability > np.median(liability)
    ids = [f"m{i}" for i in range(600)]
    write_genotypes(tmp_path / "a", counts[:300], samples=ids[:300])
    write_genotypes(tmp_path / "b", 2 - counts[300:], ["GA"] * 60, samples=ids[300:])
    pd.DataFrame({"y": np.where(is_case, "case", "control")}, ids).to_csv(tmp_path / "s.csv")
    datasets = {"a": {"features": "a.vcf", "samples": "s.csv", "responses": "y"}}
    run(tmp_path, QUICK | {"datasets": datasets})
    leads = read_screen(tmp_path / "results/a/screens/y").loci.lead.tolist()
    datasets["b"] = {"features": "b.vcf", "samples": "s.csv", "replicates": "a"}
    datasets["b"] |= {"exclude": leads[:1], "responses": {"name": "y", "positive": "control"}}
    run(tmp_path, QUICK | {"datasets": datasets})

    screen = read_screen(tmp_path / "results/b/screens/y")
    assert screen.replication.replicated.all()
    loci = screen.replication.query("kind == 'locus'")
    assert len(loci) == 2 and loci.feature.iloc[0] != leads[0] and loci.feature.iloc[1] == leads[1]
    # The other allele and the other class: the two changes of sign cancel.
    tests = screen.association.set_index("feature").loc[loci.feature]
    np.testing.assert_allclose(loci.replication_effect, tests.effect)
    np.testing.assert_allclose(loci.p_value, tests.p_value / 2)
    model = screen.replication.iloc[-1]
    assert model.kind == "model" and 0.3 < model.replication_effect < 0.8

    datasets["b"]["features"] = "a.vcf"
    (tmp_path / "config.yaml").write_text(json.dumps(QUICK | {"datasets": datasets}))
    for output in (
        call([*CLI, "check"], tmp_path, 1),
        run(tmp_path, QUICK | {"datasets": datasets}, status=1),
    ):
        assert "replicates 'a', but both have 300 samples: 'm0', 'm1'" in output
    assert "Replication" not in (tmp_path / "results/a/screens/y/report.html").read_text()
