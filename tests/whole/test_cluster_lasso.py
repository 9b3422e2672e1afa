"""The chain alone: its clusters, its list to keep, and what it says of them."""

from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml

import oracles
import support
from clusterlasso import read_screen
from support import STUDY, blocks, copy_files, jobs, table, write_study

run = partial(support.run, cuts=True)
CHAIN = {"analyses": ["cluster_lasso"]}
SCREEN = "results/d/screens/y"


@pytest.fixture
def case(shared, tmp_path):
    """Runs a shared case, and gives what the terminal said."""

    def of(name, *targets):
        copy_files(shared / "cases/clusters" / name, tmp_path)
        config = yaml.safe_load((tmp_path / "config.yaml").read_text())
        return " ".join(run(tmp_path, config | CHAIN, *targets).split())

    return of


def kept(folder):
    return set(table(folder / SCREEN / "ranking.tsv").query("kept").feature)


def clusters(folder, name):
    return table(folder / f"results/d/clusters/{name}.tsv").set_index("feature").cluster


def selected(folder, model):
    return set(table(folder / SCREEN / "selected.tsv").query("model == @model").feature)


def test_a_named_batch_does_not_make_the_clusters(case, tmp_path):
    case("batch-makes-the-clusters")
    labels, module = clusters(tmp_path, "loose"), {f"m0_{j}" for j in range(10)}
    assert oracles.as_sets(labels.to_numpy()) == oracles.as_sets(
        labels.index.str.split("_").str[0].to_numpy()
    )
    assert module <= kept(tmp_path) & selected(tmp_path, "crl_loose")


def test_a_cap_divides_a_module_into_few_parts(case, tmp_path):
    case("cap-shatters-a-module")
    labels = clusters(tmp_path, "loose").filter(like="m0_")
    assert labels.nunique() <= 6 and labels.value_counts().max() <= 30
    assert len(kept(tmp_path) & {*labels.index}) >= 95


def test_what_cgl_drops_is_kept(case, tmp_path):
    case("cgl-prefers-singletons")
    assert {f"m0_{j}" for j in range(10)} <= kept(tmp_path)


def test_groups_keep_their_names_and_grey_is_none(case, tmp_path):
    assert "snowballed" not in case("grey-module-as-cluster")
    given = pd.read_csv(tmp_path / "modules.csv", index_col=0).iloc[:, 0]
    assert clusters(tmp_path, "wgcna")[given.index[given == "grey"]].is_unique
    rows = table(tmp_path / SCREEN / "selected.tsv").query("model == 'crl_wgcna'")
    assert "g60" in {*rows.feature}
    assert rows.group.fillna("grey").tolist() == given[rows.feature].tolist()
    for name in ("clusters.gmt", "report.html"):
        assert rows.group.dropna().iloc[0] in (tmp_path / SCREEN / name).read_text()


def test_identical_variants_stay_together(case, tmp_path):
    case("identical-variants-split")
    twins = [f"v{j}" for j in range(100, 145)]
    assert clusters(tmp_path, "loose")[twins].nunique() == 1
    assert {*twins} <= kept(tmp_path)


def test_samples_without_a_response_shape_no_cluster(case, tmp_path):
    case("left-out-samples-shape-clusters", "results/d/clusters/avg.tsv")
    labels = clusters(tmp_path, "avg")
    assert labels.nunique() == 196
    assert {*labels.index[labels == labels["true0"]]} == {f"true{j}" for j in range(5)}


def test_noise_gets_no_list(case, tmp_path):
    assert "No feature is kept" in case("noise-is-recommended")
    assert not kept(tmp_path) and len(table(tmp_path / SCREEN / "selected.tsv"))
    page = (tmp_path / SCREEN / "report.html").read_text()
    assert 'id="kept"' not in page and 'id="selected"' not in page


def test_an_ill_posed_cgl_is_no_warning(case):
    assert "warning" not in case("one-cluster-stops-cgl").lower()


def test_a_snowball_is_reported_and_not_recommended(case, tmp_path):
    assert "'cancor' snowballed" in case("snowball-unreported")
    assert "cancor" not in table(tmp_path / SCREEN / "models.tsv").query("recommended").model.item()


@pytest.mark.parametrize(
    ("name", "windowed", "count"),
    [("window-follows-the-file", "advised", 200), ("window-ignores-positions", "near", 120)],
)
def test_windows_do_not_follow_the_file(case, tmp_path, name, windowed, count):
    case(name, *(f"results/d/clusters/{one}.tsv" for one in (windowed, "whole")))
    assert clusters(tmp_path, "whole").nunique() == count
    pd.testing.assert_series_equal(clusters(tmp_path, windowed), clusters(tmp_path, "whole"))


def write(folder, X, y):
    ids = [f"s{i}" for i in range(len(y))]
    pd.DataFrame(X, ids).add_prefix("g").to_csv(folder / "x.csv", index_label="id")
    pd.DataFrame({"y": y}, ids).iloc[::-1].to_csv(folder / "s.csv", index_label="id")


def test_one_outlying_sample_decides_neither_clusters_nor_list(tmp_path):
    X, y, labels = blocks(count=30, size=5)
    X[7] += 20 * X.std(axis=0) * np.random.default_rng(1).normal(size=150)
    write(tmp_path, X, y)
    assert "s7" in run(tmp_path, CHAIN | {"datasets": {"d": STUDY}})
    assert oracles.as_sets(clusters(tmp_path, "loose").to_numpy()) == oracles.as_sets(labels)
    assert {f"g{j}" for j in range(10)} <= kept(tmp_path)


def test_a_filter_that_drops_the_best_features_is_named(tmp_path):
    X, y, _ = blocks(n=100)
    X[:, :4] /= 100
    write(tmp_path, X, y)
    said = run(tmp_path, CHAIN | {"datasets": {"d": STUDY}, "filter": {"top_variance": 40}})
    assert "dropped 4 of the 8" in " ".join(said.split()) and "top_variance" in said


def test_identical_models_tie(tmp_path):
    X = np.linalg.qr(np.random.default_rng(0).normal(size=(80, 30)))[0] * 9
    write(tmp_path, X, X[:, 0] + X[:, 1] + np.random.default_rng(1).normal(size=80))
    said = run(tmp_path, CHAIN | {"datasets": {"d": STUDY}})
    models = table(tmp_path / SCREEN / "models.tsv").set_index("model")
    same = ["lasso", "crl_tight", "cgl_tight", "crl_loose", "cgl_loose"]
    assert models.cv_error[same].nunique() == 1 and not models.best[same[1:]].any()
    logs = " ".join(path.read_text() for path in (tmp_path / "results/logs").rglob("*.log"))
    assert "not fitted again" in logs and "predicts best" not in said
    assert {"g0", "g1"} <= kept(tmp_path) and len(kept(tmp_path)) <= 15


def test_a_fit_is_read_with_h5py_alone(finished):
    rows = table(finished / SCREEN / "selected.tsv").query("model == 'crl_cancor'")
    with h5py.File(finished / SCREEN / "fits/crl_cancor.h5") as file:
        stored = pd.DataFrame({key: file["min"][key][:] for key in ("cluster", "coefficient")})
        stored.index, chosen = file["min/feature"].asstr()[:], file["min/lambda"][()]
    expected = rows.set_index("feature").loc[stored.index, [*stored]]
    assert len(rows) == len(stored) >= 8
    np.testing.assert_allclose(stored, expected, rtol=1e-5)
    models = read_screen(finished / SCREEN).models.set_index("model")
    assert chosen == pytest.approx(models["lambda"]["crl_cancor"])


def test_editing_a_response_reruns_no_clustering(tmp_path):
    _, samples = write_study(tmp_path)
    config = CHAIN | {"datasets": {"d": STUDY | {"covariates": ["batch"]}}}
    run(tmp_path, config)
    samples.assign(y=-samples.y).to_csv(tmp_path / "s.csv", index_label="id")
    redone = jobs(run(tmp_path, config, "--verbose"))
    assert "d/y/response" in redone
    assert not [job for job in redone if job.startswith(("d/cluster_", "d/tree", "d/cohort"))]
    samples.assign(y=samples.y.mask(samples.age > 60)).to_csv(tmp_path / "s.csv", index_label="id")
    assert {"d/cohort", "d/cluster_tight"} <= jobs(run(tmp_path, config, "--dry-run"))
