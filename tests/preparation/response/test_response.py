from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clusterlasso.errors import InputError
from clusterlasso.numerics.views import standardised
from clusterlasso.preparation.features import components
from clusterlasso.preparation.features.components import principal_components
from support import (
    STUDY,
    frame,
    genotypes,
    prepare,
    respond,
    write_expression,
    write_genotypes,
    write_study,
)


@pytest.fixture
def with_columns(here):
    _, samples = write_study(here)

    def build(columns, **keys):
        cells = {name: np.resize(np.array(values, object), 60) for name, values in columns.items()}
        samples.assign(**cells).to_csv("s.csv", index_label="id")
        return respond(**STUDY | keys)

    return build


@pytest.mark.parametrize(
    ("values", "classes"),
    [
        (["case", "control"], ["control", "case"]),
        (["Tumor", "Non-tumor"], ["Non-tumor", "Tumor"]),
        (["AML", "ALL"], ["ALL", "AML"]),
        ([10, 9], ["9", "10"]),
        (["TRUE", "FALSE"], ["FALSE", "TRUE"]),
    ],
)
def test_two_values_are_binary_with_the_positive_class_stated(with_columns, values, classes):
    response = with_columns({"y": values})
    assert response.classes == classes
    assert response.y[:2].tolist() == [1, 0]
    assert f"positive class is {classes[1]!r}" in " ".join(response.facts)
    assert np.bincount(response.design.folds, response.y).tolist() == [3] * 10


def test_one_class_against_the_rest_or_against_another(with_columns):
    columns = {"y": [1, 2, 3]}
    assert with_columns(columns, responses={"name": "y", "positive": 2}).y[:3].tolist() == [0, 1, 0]
    pair = with_columns(columns, responses={"name": "y", "positive": "2.0", "negative": 3})
    assert (pair.samples[:2].tolist(), pair.y[:2].tolist()) == ([1, 2], [1, 0])
    assert "taken as a quantity" in with_columns(columns).warnings[0]


def test_two_spellings_of_a_class_raise_a_warning(with_columns):
    response = with_columns(
        {"y": ["case", "Case.", "other"]}, responses={"name": "y", "positive": "case"}
    )
    assert "'Case.', 'case' count as different" in response.warnings[0]


def test_incomplete_samples_leave_this_response_only(with_columns):
    columns = {"y": ["NA", *range(59)], "age": [1, "", *np.arange(58) % 7]}
    response = with_columns(columns, covariates=["age", "batch"])
    assert response.samples.tolist() == list(range(2, 60))
    assert response.design.covariates.shape == (58, 3)
    assert ("Left out", "1 sample", "without 'age': 's01'") in response.audit
    assert len(with_columns(columns, responses="noise").y) == 60


def test_numbered_categories_and_collinear_covariates(with_columns):
    columns = {"plate": [1, 2, 3], "again": list("abc")}
    response = with_columns(columns, covariates=["plate", "again"], categorical="plate")
    assert response.design.covariates[:3].tolist() == [[0, 0, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1]]
    assert "2 covariate columns of 4 added nothing" in " ".join(response.facts)


def test_folds_grouped_by_a_column_or_given_by_one(with_columns):
    columns = {"patient": [f"p{i}" for i in range(20)]}
    grouped = with_columns(columns, cv={"group_by": "patient"})
    assert (grouped.design.folds[:20] == grouped.design.folds[20:40]).all()
    assert grouped.design.groups.max() == 19
    assert with_columns({"k": [7, 8, 9]}, cv={"fold_column": "k"}).design.folds[:4].tolist() == [
        0,
        1,
        2,
        0,
    ]


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ({"y": [4]}, {}, "s.csv, column 'y': the response is constant"),
        ({"y": ["NA"]}, {}, "has no values"),
        ({"y": [1, 2, 3] + ["NA"] * 57}, {}, "too few samples"),
        ({"y": [1] + [0] * 59}, {}, "too few samples in the class '1'"),
        ({"y": [*range(59), "inf"]}, {}, "sample 's59': 'inf' is infinite"),
        ({"y": [*range(59), "<5"]}, {}, "sample 's59': '<5' is not a number"),
        (
            {"y": list("abc")},
            {"responses": {"name": "y", "type": "binary"}},
            r"3 classes.*positive: 'a'",
        ),
        (
            {"y": ["case", "other"]},
            {"responses": {"name": "y", "positive": "cases"}},
            "mean 'case'",
        ),
        ({}, {"responses": "nois"}, "Did you mean 'noise'"),
        ({}, {"covariates": "y"}, "both the response and a covariate"),
        ({"y": [0, 1], "z": list("ab")}, {"covariates": "z"}, "predict the response exactly"),
        ({}, {"covariates": "id"}, "60 categories"),
        ({}, {"responses": "status", "cv": {"fold_column": "status"}}, "one class"),
    ],
)
def test_each_fault_has_its_own_message(with_columns, columns, keys, words):
    with pytest.raises(InputError, match=words):
        with_columns(columns, **keys)


def test_plink_case_status_in_the_fam(here):
    write_genotypes("g", genotypes(n=20))
    Path("g.fam").write_text(
        "".join(f"f m{i} 0 0 1 {[1, 2, 0, -9, 2][i % 5]}\n" for i in range(20))
    )
    for name in ("PHENO1", "phenotype", "6"):
        response = respond(features="g.bed", responses=name)
        assert (response.samples[:3].tolist(), response.y[:3].tolist()) == ([0, 1, 4], [0, 1, 1])


@pytest.mark.parametrize(("exact_up_to", "atol"), [(2500, 1e-8), (0, 1e-3)])
def test_principal_components_match_an_svd_and_can_be_projected(
    here, monkeypatch, exact_up_to, atol
):
    monkeypatch.setattr(components, "EXACT_SAMPLES", exact_up_to)
    write_genotypes("g", genotypes())
    features = prepare(features="g.bed")
    found = principal_components(standardised(features), features.catalogue, 3)
    X = frame(features).to_numpy()
    axes = np.linalg.svd((X - X.mean(0)) / X.std(0))[0][:, :3]
    np.testing.assert_allclose(np.abs(axes.T @ found.scores), np.eye(3) * 120**0.5, atol=atol)
    np.testing.assert_allclose((X - X.mean(0)) @ found.loadings, found.scores, atol=1e-8)


@pytest.mark.usefixtures("here")
def test_a_total_in_a_file_of_covariates_gets_a_warning_unless_it_is_named():
    rng = np.random.default_rng(0)
    age, dose, y = rng.normal(size=(3, 30)).round(2)
    keys = write_expression(rng.normal(size=(30, 20)), y=y) | {"samples": ["s.csv", "c.csv"]}
    covariates = {"age": age, "dose": dose, "Total": age + dose}
    pd.DataFrame(covariates, [f"s{i}" for i in range(30)]).T.to_csv("c.csv")
    (warning,) = respond(**keys | {"covariates": ["c.csv"]}).warnings
    assert "c.csv, column 'Total' is taken as a covariate" in warning
    assert not respond(**keys | {"covariates": ["age", "Total"]}).warnings


@pytest.mark.usefixtures("here")
def test_a_table_with_samples_in_columns_needs_a_first_column_of_names():
    values = np.random.default_rng(0).normal(size=(30, 20))
    keys = write_expression(values, y=values[:, 0]) | {"samples": ["s.csv", "c.csv"]}
    pd.DataFrame(values[:, 1:3]).add_prefix("s", axis=0).T.to_csv("c.csv", index=False)
    with pytest.raises(InputError, match=r"c\.csv has its samples in columns.* the sample 's0'"):
        respond(**keys | {"covariates": ["c.csv"]})
