"""Survival and several classes through the whole chain, on genotypes in families."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from clusterlasso import ClusterLassoSurvivalCV, cross_validate
from clusterlasso.commands.cli import main
from clusterlasso.records.dataset import Response
from clusterlasso.storage.records import load
from support import genotypes, run, survival_of, table, write_genotypes

COUNTS = genotypes(n=400, p=120, missing=0)
AGE, SITE = np.random.default_rng(1).normal(size=400), np.arange(400) % 3
TIMES = survival_of(1.2 * COUNTS[:, 8] + 0.3 * AGE + SITE)
SCORES = np.outer(COUNTS[:, 8], [0, 2, 0]) + np.outer(COUNTS[:, 100], [0, 0, 2])
KINDS = np.array(list("abc"))[
    (SCORES - SCORES.mean(0) + np.random.default_rng(2).gumbel(size=(400, 3))).argmax(1)
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outcomes")
    columns = {"t": TIMES[:, 0], "e": np.where(TIMES[:, 1], "dead", "alive"), "kind": KINDS}
    ids = write_genotypes(folder / "g", COUNTS)
    pd.DataFrame(columns | {"age": AGE, "site": SITE}, ids).to_csv(folder / "s.csv")
    responses = [{"name": "os", "time": "t", "event": "e", "strata": "site"}, "kind"]
    keys = {"features": "g.bed", "samples": "s.csv", "responses": responses, "covariates": "age"}
    run(
        folder,
        {
            "datasets": {"d": keys},
            "fit": {"methods": ["crl", "cgl", "enet", "sgl"]},
            "cv": {"folds": 4},
        },
    )
    return folder


def predicted(study, monkeypatch, response, *flags):
    monkeypatch.chdir(study)
    screen = f"results/d/screens/{response}"
    assert not main(["predict", screen, "g.vcf", "--samples", "s.csv", "--model", "lasso", *flags])
    return table("predictions.tsv"), load(Response, study / screen / "response.h5").design.folds


def test_survival(study, monkeypatch):
    screen = study / "results/d/screens/os"
    models = table(screen / "models.tsv")
    (lead,) = table(screen / "findings.tsv").query("lead").itertuples()
    assert models.signal.all() and models.converged.all() and (models.concordance > 0.65).all()
    assert lead.feature in [f"rs{j}" for j in range(6, 12)]
    assert lead.hazard_ratio_low < np.exp(1.2) < lead.hazard_ratio_high
    assert "Hazard ratio" in (screen / "report.html").read_text()
    assert (screen / "figures/survival.svg").is_file()

    found, folds = predicted(study, monkeypatch, "os", "--times", "0.5", "99")
    model = ClusterLassoSurvivalCV("lasso", folds=folds).fit(
        COUNTS, np.column_stack([TIMES, SITE]), AGE
    )
    np.testing.assert_allclose(found.prediction, model.predict(COUNTS, AGE), rtol=1e-6)
    np.testing.assert_allclose(found.survival_99, np.nan)
    chances = model.predict_survival(COUNTS, 0.5, AGE, SITE)[:, 0]
    np.testing.assert_allclose(found["survival_0.5"], chances, rtol=1e-6)
    known = (TIMES[:, 0] > 0.5) | (TIMES[:, 1] == 1)
    assert np.corrcoef(chances[known], TIMES[known, 0] > 0.5)[0, 1] > 0.5


def test_several_classes(study, monkeypatch):
    screen = study / "results/d/screens/kind"
    planted = table(screen / "findings.tsv").drop_duplicates("locus").sort_values("position")
    assert (planted.position // 6000).tolist() == [8 // 6, 100 // 6]  # of six near copies each
    assert planted.classes.tolist() == ["b > a, c", "c > a, b"]
    assert planted.effect_class.tolist() == ["b", "c"] and (planted.effect > 0).all()
    assert table(screen / "association.tsv").effect_class[[8, 100]].tolist() == ["b", "c"]
    assert (screen / "figures/confusion.svg").is_file()

    found, folds = predicted(study, monkeypatch, "kind")
    cv = cross_validate(COUNTS, KINDS, folds=folds, covariates=AGE)
    path, k = cv.path, cv.best
    eta = path.intercept[k] + COUNTS @ path.coef[k] + AGE[:, None] @ path.covariate_coef[k]
    np.testing.assert_allclose(found.filter(like="probability_"), softmax(eta, 1), rtol=1e-6)
    assert found.prediction.tolist() == [*np.array(list("abc"))[eta.argmax(1)]]
    selected = table(screen / "selected.tsv").query("model == 'lasso'").filter(like="coefficient_")
    np.testing.assert_allclose(selected.abs().sum(), np.abs(path.coef[k]).sum(0), rtol=1e-6)
