import pickle
import shutil

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

from clusterlasso import ClusterScreen, read_screen
from clusterlasso.api import annotated_data
from clusterlasso.errors import InputError
from clusterlasso.storage.tables import write_table
from support import STUDY, gene_tests, survival_of, table, unpack_release, write_study


@pytest.fixture
def adata(here):
    features, samples = write_study(here)
    return anndata.AnnData(features, samples, pd.DataFrame(index=features.columns))


def test_columns_of_obs_give_what_arrays_and_the_workflow_give(adata):
    dummies = pd.get_dummies(adata.obs[["age", "batch"]], drop_first=True).astype(float)
    plain = ClusterScreen().fit(adata.to_df(), adata.obs.y, covariates=dummies)
    adata.X = csr_matrix(adata.X)
    screen = ClusterScreen(k=8).fit(adata, "y", covariates=["age", "batch"])
    np.testing.assert_allclose(screen.inclusion_, plain.inclusion_, atol=0.06)
    assert set(screen.findings_table_.feature) <= {f"g{j}" for j in range(8)}
    assert {*plain.findings_table_.feature} <= {f"g{j}" for j in range(8)}
    stored = gene_tests(**STUDY, covariates=["age", "batch"]).members
    pd.testing.assert_frame_equal(screen.modules_table_.set_index("feature"), stored)
    kept = pickle.loads(pickle.dumps(screen)).transform(adata)
    assert [*kept.var_names] == [*screen.get_feature_names_out()] == [f"g{j}" for j in range(8)]


def test_survival_groups_and_missing_values(adata):
    adata.obs[["time", "dead"]] = survival_of(2 * adata.obs.y.to_numpy())
    adata.obs["patient"], adata.X[0, 0] = np.arange(60) // 2, np.nan
    adata.obs.loc["s05", "time"] = np.nan
    with pytest.warns(UserWarning, match="Left out 1 sample"):
        screen = ClusterScreen().fit(adata, ["time", "dead"], adata.obs.age.to_numpy(), "patient")
    assert "hazard_ratio" in screen.findings_table_
    assert screen.modules_table_.feature[0] in {f"g{j}" for j in range(8)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["staus"], "adata.obs has no column 'staus' for the response. Did you mean 'status'"),
        (["y", "agee"], "no column 'agee'"),
        ([np.arange(5)], "y has 5 rows, but X has 60"),
        (["y", None, ["age", "batch"]], "one column each"),
    ],
)
def test_bad_arguments_are_named(adata, arguments, message):
    with pytest.raises(InputError, match=message):
        ClusterScreen().fit(adata, *arguments)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_screen_of_any_release_is_read(version, here):
    unpack_release(version, here)
    screen = read_screen("results/snps/screens/status")
    assert screen.signal and screen.verdict.startswith("There is a signal")
    np.testing.assert_allclose(screen.ranking.score, table(screen.path / "ranking.tsv").score)
    for name in ("findings", "loci"):
        path = screen.path / f"{name}.tsv"
        assert len(getattr(screen, name).probability) == (len(table(path)) if path.exists() else 0)
    assert ".models: " in repr(screen) and "<table" in screen._repr_html_()
    with pytest.raises(InputError, match=r"such as 'results/genes/screens/y', 'results/snps/"):
        read_screen("results")

    names = ["NA", "007", "-1", "=x", '"q"', "<b>"]
    folder = shutil.copytree(screen.path, here / "copy")
    write_table(folder / "ranking.tsv", {"feature": names, "score": [1.0, np.nan, 3, 4, 5, 6]})
    copy = read_screen(folder)
    assert copy.ranking.feature.tolist() == names and copy.ranking.score.isna().sum() == 1


def test_a_finding_among_the_least_variable_genes_has_no_module(adata, monkeypatch):
    monkeypatch.setattr(annotated_data, "defaults", lambda section: {"top_variance": 20})
    adata.X[:, :8] /= 100
    screen = ClusterScreen().fit(adata, "y")
    assert len(screen.modules_table_) == 20
    assert len(screen.findings_table_) and screen.findings_table_.module.isna().all()
