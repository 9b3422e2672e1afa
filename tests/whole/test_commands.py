import numpy as np
import pandas as pd
import pytest

from clusterlasso import ClusterScreen, cross_validate
from clusterlasso.records.dataset import Components, Response
from clusterlasso.records.screen import Fit
from clusterlasso.storage.records import load
from support import (
    CLI,
    STUDY,
    call,
    genotypes,
    jobs,
    run,
    table,
    tables,
    write_genotypes,
    write_study,
)


def test_the_workflow_gives_what_the_python_api_gives(finished):
    X, samples = write_study(finished)
    screen = finished / "results/d/screens/y"
    labels = table(finished / "results/d/clusters/cancor.tsv").cluster
    cv = cross_validate(X, samples.y, "cgl", labels)
    model = table(screen / "models.tsv").set_index("model").loc["cgl_cancor"]
    assert [model["lambda"], model.cv_error] == pytest.approx([cv.lambdas[cv.best], cv.error.min()])
    selected = table(screen / "selected.tsv").query("model == 'cgl_cancor'").set_index("feature")
    assert (model.features, model.clusters) == (len(selected), selected.cluster.nunique())
    np.testing.assert_allclose(
        selected.coefficient.reindex(X.columns, fill_value=0), cv.path.coef[cv.best]
    )
    ranking = table(screen / "ranking.tsv")
    np.testing.assert_allclose(
        ranking.set_index("feature").score[X.columns], ClusterScreen().fit(X, samples.y).scores_
    )
    found = table(screen / "findings.tsv").groupby("finding")
    assert [(rows.feature.tolist(), rows.probability.iloc[0]) for _, rows in found] == [
        (X.columns[finding.features].tolist(), round(finding.probability, 2))
        for finding in ClusterScreen().fit(X, samples.y).findings_
    ]
    assert found.crl.all().all() and found.lead.sum().eq(1).all()
    assert ranking.score.is_monotonic_decreasing
    sets = {
        line.split("\t")[0]: line.split("\t")[2:]
        for line in (screen / "clusters.gmt").read_text().splitlines()
    }
    assert sets["cgl_cancor_1"] == ["g0", "g1", "g2", "g3"]


def test_init_writes_a_config_that_check_understands(tmp_path):
    write_study(tmp_path)
    call([*CLI, "init", "x.csv", "s.csv", "--response", "status", "y"], tmp_path)
    output = call([*CLI, "check", "--configfile", "config.yaml"], tmp_path)
    for words in (
        "commas, samples in rows",
        "60 samples matched",
        "class is 'case'",
        "response in s.csv; binary: 'case' (30), 'control' (30); 0 missing",
        "s.csv  's00', 's01', 's02', ... in 'id'",
        "0.0% are 0",
    ):
        assert words in output
    assert "exists" in call([*CLI, "init", "x.csv", "s.csv"], tmp_path, status=1)
    assert "responses: []" in call([*CLI, "init", "x.csv", "s.csv", "-o", "-"], tmp_path)
    table(tmp_path / "s.csv", ",")[["id", "y"]].to_csv(tmp_path / "one.csv")
    assert "responses: [y]" in call([*CLI, "init", "x.csv", "one.csv", "-o", "-"], tmp_path)
    config = (tmp_path / "config.yaml").read_text()
    (tmp_path / "a.yaml").write_text(config.replace("covariates: []", "annotation: s.csv"))
    assert "needs a column of feature ids" in call([*CLI, "check", "a.yaml"], tmp_path, status=1)
    (tmp_path / "s.csv").write_text("id,status\nq1,1\nq2,2\n")
    assert "No sample id of s.csv" in call([*CLI, "check"], tmp_path, status=1)
    assert not (tmp_path / "results").exists()


def test_predict_refuses_a_fit_whose_data_has_changed(finished):
    command = [*CLI, "predict", "results/d/screens/y", "x.csv"]
    assert "warning" not in call(command, finished)
    (2 ** write_study(finished)[0]).to_csv(finished / "unlogged.csv")
    assert "on another scale" in call([*command[:-1], "unlogged.csv"], finished)
    run(finished, {"datasets": {"d": STUDY | {"exclude": "g0"}}}, "--until", "prepare")
    assert "have changed since" in call(command, finished, status=1)


def test_predict_reuses_the_transform_and_the_covariates(tmp_path):
    X, samples = write_study(tmp_path)
    counts = np.exp(3 + (X - X.mean()) / X.std()).round()
    counts.to_csv(tmp_path / "x.csv")
    pd.DataFrame({"feature": X.columns[:44], "group": np.arange(44) // 2 % 11}).to_csv(
        tmp_path / "own.csv"
    )
    keys = STUDY | {"responses": "status", "covariates": ["age", "batch"], "transform": "log_cpm"}
    clusterings = {"cancor": None, "own": {"method": "groups", "file": "own.csv"}}
    run(tmp_path, {"datasets": {"d": keys}, "clusterings": clusterings})
    assert table(tmp_path / "results/d/clusters/own.tsv")["size"].tolist() == [4] * 44 + [1] * 4

    counts.iloc[:9, ::-1].T.to_csv(tmp_path / "new.csv")
    samples.assign(batch=samples.batch.mask(samples.index == "s08", "new")).to_csv(
        tmp_path / "t.csv"
    )
    command = [*CLI, "predict", "results/d/screens/status", "new.csv", "--model", "crl_own"]
    assert "--samples" in call(command, tmp_path, status=1)
    assert "predictions of 1 sample take the average" in call(
        [*command, "--samples", "t.csv"], tmp_path
    )
    fit = load(Fit, tmp_path / "results/d/screens/status/fits/crl_own.h5")
    assert (np.diff(fit.features[fit.selected[fit.best]]) < 0).any()  # not in the order of X
    logged = np.log2((counts + 0.5).div(counts.sum(axis=1) + 1, axis=0) * 1e6).to_numpy()
    covariates = np.column_stack([samples.age, samples.batch == "b", samples.batch == "c"])
    covariates[8, 1:] = covariates[:, 1:].mean(axis=0)
    eta = fit.intercept + logged[:, fit.features] @ fit.coef.T + covariates @ fit.covariate_coef.T
    expected = 1 / (1 + np.exp(-eta[:9, fit.best]))
    np.testing.assert_allclose(table(tmp_path / "predictions.tsv").prediction, expected)


@pytest.mark.usefixtures("brief")
def test_genotype_formats_agree_and_predict_recodes_alleles(tmp_path):
    counts, alleles = genotypes(), ["AG"] * 240
    alleles[2] = "AT"
    ids = write_genotypes(tmp_path / "g", counts, alleles)
    (tmp_path / "g.fam").write_text("".join(f"0 {name} 0 0 0 -9\n" for name in ids))  # no families
    filled = np.where(np.isnan(counts), np.nanmean(counts, 0), counts)
    y = filled[:, :6].mean(1) - filled[:, 200] + 0.3 * np.random.default_rng(1).normal(size=120)
    pd.DataFrame({"y": y}, ids)[::-1].to_csv(tmp_path / "s.csv")
    datasets = {
        e: STUDY | {"features": f"g.{e}", "principal_components": 1} for e in ("bed", "pgen", "vcf")
    }
    clusterings = {"cancor": {"window": 40, "tau": 0.8}}
    run(tmp_path, {"datasets": datasets, "clusterings": clusterings, "fit": {"methods": "crl"}})
    results = tmp_path / "results"
    assert tables(results / "bed") == tables(results / "pgen") == tables(results / "vcf")
    assert "1\t999\t6000\tshort_list_1\n" in (results / "bed/screens/y/regions.bed").read_text()

    new, names = counts[:30].copy(), [f"rs{j}" for j in range(240)]
    new[:, 0], alleles[0] = 2 - new[:, 0], "GA"
    alleles[1], names[3], alleles[4], names[5] = "TC", ".", "AC", "other"
    write_genotypes(tmp_path / "new", new, alleles, names)
    output = call(
        [*CLI, "predict", "results/bed/screens/y/fits/crl_cancor.h5", "new.vcf"], tmp_path
    )
    assert (
        "1 flipped (alleles swapped), 1 strand-ambiguous (A/T or C/G), "
        "1 on the other strand, 1 with other alleles, 2 absent" in output
    )
    fit = load(Fit, results / "bed/screens/y/fits/crl_cancor.h5")
    components = load(Components, results / "bed/components.h5")
    np.testing.assert_array_equal(
        load(Response, results / "bed/screens/y/response.h5").design.covariates, components.scores
    )
    mean = filled.mean(0)
    filled[:, [4, 5]] = mean[[4, 5]]
    expected = (
        fit.intercept
        + filled[:, fit.features] @ fit.coef.T
        + (filled - mean) @ components.loadings @ fit.covariate_coef.T
    )
    np.testing.assert_allclose(
        table(tmp_path / "predictions.tsv").prediction, expected[:30, fit.best]
    )


@pytest.mark.usefixtures("brief")
def test_genotypes_in_several_files_run_and_rerun_as_one_set(tmp_path):
    counts = genotypes(p=48)
    ids = write_genotypes(tmp_path / "all", counts)
    (tmp_path / "all.fam").write_text("".join(f"0 {name} 0 0 0 -9\n" for name in ids))
    pd.DataFrame({"y": np.nan_to_num(counts[:, 30]) + np.sin(np.arange(120))}, ids).to_csv(
        tmp_path / "s.csv"
    )
    lines = (tmp_path / "all.vcf").read_text().splitlines()
    for k, order in ((1, slice(None)), (2, slice(None, None, -1))):
        rows = [line.split("\t") for line in lines[1:] if line.startswith(("#", f"{k}\t"))]
        text = "".join("\t".join(cells[:9] + cells[9:][order]) + "\n" for cells in rows)
        (tmp_path / f"chr{k}.vcf").write_text(text)
    datasets = {"one": STUDY | {"features": "all"}, "two": STUDY | {"features": "chr{1..2}.vcf"}}
    config = {"datasets": datasets, "fit": {"methods": ["lasso"]}, "clusterings": {"cancor": None}}
    run(tmp_path, config)
    assert tables(tmp_path / "results/one") == tables(tmp_path / "results/two")
    (tmp_path / "chr2.vcf").write_text(text.replace("1/1", "0/0", 1))
    assert {"two/prepare"} == {job for job in jobs(run(tmp_path, config, "-n")) if "prepare" in job}
