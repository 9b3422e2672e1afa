"""What was released keeps working. fixtures/surface.json lists it all, and may only grow."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import surface
from support import CLI, blocks, call, run, table, unpack_release

FIXTURES = Path(__file__).with_name("fixtures")
RELEASED = json.loads((FIXTURES / "surface.json").read_text())


def test_arguments_keep_their_names_places_and_defaults():
    now = surface.signatures()
    assert now.keys() == RELEASED["signatures"].keys()
    for name, released in RELEASED["signatures"].items():
        by_place = [parameter for parameter in released if not parameter.startswith("KEYWORD_ONLY")]
        assert now[name][: len(by_place)] == by_place
        assert set(released) == set(now[name])


@pytest.mark.parametrize(
    "part", [surface.attributes, surface.flags, surface.config_keys, surface.rules]
)
def test_names_stay_and_each_is_recorded(part):
    now, recorded = (
        {key: set(names) for key, names in found.items()}
        for found in (part(), RELEASED[part.__name__])
    )
    assert now == recorded


def test_a_run_over_the_last_releases_results_gives_just_the_recorded_files_and_columns(tmp_path):
    unpack_release("3-whole", tmp_path)
    before = surface.outputs(tmp_path / "results")
    for path in before:  # so that none is left over
        (tmp_path / "results" / path).unlink()
    surface.add_later_keys(tmp_path)
    call([*CLI, "run", "--configfile", "config.yaml", "--cores", "2"], tmp_path)
    now = surface.outputs(tmp_path / "results")
    assert now == RELEASED["outputs"]
    for path, columns in before.items():
        assert now[path][: len(columns)] == columns


def test_a_run_over_the_first_releases_results_gives_its_models(tmp_path):
    unpack_release(1, tmp_path)

    selected = tmp_path / "results/snps/screens/status/selected.tsv"

    def clustered():
        return table(selected).query("model != 'lasso'").reset_index(drop=True)

    def effects():
        """Summed over identical SNPs, among which the Lasso's choice is arbitrary."""
        chosen = table(selected).replace({"feature": dict.fromkeys(["rs1", "rs2", "rs5"], "rs0")})
        return chosen.groupby(["model", "feature"]).coefficient.sum()

    kept, old_effects = ["genes/screens/y/models.tsv", "paper/cells.tsv"], effects()
    before = {name: table(tmp_path / "results" / name) for name in kept}
    old_rows = clustered().drop(columns="coefficient")
    run(tmp_path, json.loads((tmp_path / "config.yaml").read_text()))
    for name, old in before.items():
        new = table(tmp_path / "results" / name)[old.columns][: len(old)]  # new models come last
        pd.testing.assert_frame_equal(new, old, check_dtype=False, rtol=1e-3, atol=5e-4)
    pd.testing.assert_frame_equal(clustered()[old_rows.columns], old_rows, rtol=1e-3, atol=5e-4)
    # The stored coefficients are themselves up to 0.0016 from the optimum, at the default `tol`.
    pd.testing.assert_series_equal(effects(), old_effects, rtol=0, atol=4e-3)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickled_estimators_still_work():
    """The fixture holds the first release's estimators, fitted to `blocks`, and their answers."""
    X = blocks()[0]
    clustering, screen, regressor, classifier, answers = pickle.loads(
        (FIXTURES / "estimators-v1.pickle").read_bytes()
    )
    now = [
        clustering.labels_,
        screen.transform(X),
        regressor.predict(X),
        regressor.cv_.path.coef,
        classifier.predict_proba(X),
        classifier.cv_.auc,
    ]
    for ours, theirs in zip(now, answers, strict=True):
        np.testing.assert_allclose(ours, theirs)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_second_releases_pickles_still_work():
    """Findings, survival, several classes, and the results of the two functions."""
    X = blocks(n=40, count=4)[0]
    screen, cox, classifier, cv, path, answers = pickle.loads(
        (FIXTURES / "estimators-v2.pickle").read_bytes()
    )
    now = [screen.transform(X), screen.findings_[0].inclusion, cox.predict_survival(X, [0.5])]
    now += [cox.cv_.concordance, classifier.predict_proba(X), cv.path.coef, path.coef]
    for ours, theirs in zip(now, answers, strict=True):
        np.testing.assert_allclose(ours, theirs)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_third_releases_pickles_still_work():
    """The findings, the mixture and a binary response."""
    X = blocks(count=4)[0]
    screen, mixture, classifier, answers = pickle.loads(
        (FIXTURES / "estimators-v3.pickle").read_bytes()
    )
    now = [screen.transform(X), screen.findings_[0].credible_set, mixture.predict(X)]
    now += [mixture.cv_.heritability.estimate, classifier.predict_proba(X)]
    for ours, theirs in zip(now, answers, strict=True):
        np.testing.assert_allclose(ours, theirs)
