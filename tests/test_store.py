"""What a release stored keeps opening.

fixtures/v<N>.tar.gz is a small finished study of format version N, with its inputs, its config
and predictions. Never replace one; for a new version, run the same config and add another.
v3-whole.tar.gz has all that commit 373ebdc wrote for every kind of response, but pages and figures.
"""

import json
import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from clusterlasso import read_screen
from clusterlasso.errors import InputError
from clusterlasso.records import (
    dataset,
    differential,
    enrichment,
    replication,
    screen,
    simulation,
    traits,
)
from clusterlasso.storage.atomic import atomically
from clusterlasso.storage.features import Features
from clusterlasso.storage.hdf5 import FORMAT_VERSION
from clusterlasso.storage.records import load
from clusterlasso.storage.tables import cell
from support import CLI, call, run, table, unpack_release

KINDS = {
    f"clusterlasso {kind.KIND}": kind
    for module in (dataset, differential, enrichment, replication, screen, simulation, traits)
    for kind in vars(module).values()
    if hasattr(kind, "KIND") and kind is not dataset.Details
}


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    unpack_release(request.param, tmp_path)
    return tmp_path


def test_every_kind_of_file_opens_and_says_how_it_was_made(stored):
    seen = set()
    for path in stored.rglob("*.h5*"):
        with h5py.File(path) as file:
            attributes = dict(file.attrs)
        assert {"clusterlasso", "numpy"} <= json.loads(attributes["software"]).keys()
        assert attributes["seed"] == json.loads(attributes["parameters"]).get("seed", -1)
        if path.suffix == ".h5":
            seen.add(type(load(KINDS[attributes["format"]], path)))
    added = {
        2: {dataset.Relatives, dataset.Genes, screen.Findings, screen.Association},
        3: {differential.Assay, differential.Differential, differential.Modules, screen.Mixture}
        | {replication.Replication, dataset.Kinship}
        | {traits.TraitMatrix, traits.TraitTests, traits.TraitFindings},
        4: {screen.Permutations, screen.Stability, screen.Selection, dataset.Cohort, dataset.Tree}
        | {differential.Contrasts, screen.Signature, enrichment.Enrichment},
    }
    later = [kinds for version, kinds in added.items() if version > attributes["format_version"]]
    assert seen == set(KINDS.values()).difference(*later)


def test_stored_values_agree_with_the_inputs_and_the_tables(stored):
    inputs = pd.read_csv(stored / "x.csv", index_col=0)
    path = stored / "results/genes/features.h5ad"
    np.testing.assert_allclose(Features(path).columns(np.arange(inputs.shape[1])), inputs)
    pd.testing.assert_frame_equal(anndata.read_h5ad(path).to_df(), inputs, check_names=False)
    assert anndata.read_h5ad(stored / "results/snps/features.h5ad").X.min() == -1
    folder = stored / "results/genes/screens/y"
    fit, row = load(screen.Fit, folder / "fits/lasso.h5"), table(folder / "models.tsv").iloc[0]
    assert fit.cv_error[fit.best] == pytest.approx(row.cv_error)
    scores = load(screen.Ranking, folder / "ranking.h5").scores
    np.testing.assert_allclose(np.sort(scores)[::-1], table(folder / "ranking.tsv").score)


def test_a_stored_response_has_its_family(stored):
    paths = sorted(stored.rglob("response.h5"))
    assert [load(dataset.Response, path).family for path in paths] == ["gaussian", "binomial"]


def test_a_stored_verdict_says_whether_the_models_predict(stored):
    for path in stored.rglob("screen.h5"):
        verdict = load(screen.Screen, path).verdict
        assert verdict.predictive and verdict.signal


def test_stored_fits_still_predict(stored):
    for name, arguments in {
        "genes": ["results/genes/screens/y", "x.csv", "--samples", "s.csv"],
        "snps": ["results/snps/screens/status", "g.vcf"],
    }.items():
        call([*CLI, "predict", *arguments], stored)
        before = table(stored / f"{name}.tsv")
        pd.testing.assert_frame_equal(
            table(stored / "predictions.tsv").iloc[:, : before.shape[1]], before
        )


def test_the_stored_config_still_runs(stored):
    config = json.loads((stored / "config.yaml").read_text())
    shutil.rmtree(stored / "results")
    assert "rule report" in run(stored, config, "--dry-run")


def test_every_table_and_answer_of_the_last_release_is_read(tmp_path):
    unpack_release("3-whole", tmp_path)
    folders = sorted(tmp_path.glob("results/*/screens/*"))
    assert len(folders) == 5
    for folder in folders:
        finished = read_screen(folder)
        assert finished.signal and finished.verdict.startswith("There is a signal. ")
        for path in folder.glob("*.tsv"):
            assert getattr(finished, path.stem).shape == table(path).shape
    for path in tmp_path.rglob("*.h5"):
        with h5py.File(path) as file:
            kind = KINDS[file.attrs["format"]]
        assert isinstance(load(kind, path), kind)


def test_a_newer_version_is_named_with_its_remedy(stored):
    path = stored / "results/genes/clusters/cancor.h5"
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"cancor.h5 has format version 99.*Upgrade"):
        load(dataset.Clustering, path)


def test_a_flipped_bit_in_the_matrix_is_noticed(stored):
    path = stored / "results/genes/features.h5ad"
    with h5py.File(path) as file:
        place = file["X"].id.get_chunk_info(0).byte_offset + 50
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"features.h5ad is damaged.*Delete it"):
        Features(path).block(0)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), atomically(path) as temporary:
        temporary.write_text("half")
        raise ZeroDivisionError
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_only_text_is_guarded_against_formulas():
    assert list(map(cell, ["=1", " +a", "\t@b", "a-b", -1.5, None])) == [
        "'=1",
        "' +a",
        "' @b",
        "a-b",
        "-1.5",
        "NA",
    ]
