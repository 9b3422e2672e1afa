"""Codes, outliers, scales and the direction of classes."""

import numpy as np
import pandas as pd
import pytest

from clusterlasso.matching.classes import case_sign
from clusterlasso.preparation.outliers import far_values
from support import STUDY, frame, prepare, respond, said, write_study

RNG = np.random.default_rng(0)
AGES, SKEWED = RNG.integers(1, 90, 60), RNG.lognormal(0, 1, 60)


@pytest.mark.parametrize(
    ("values", "far"),
    [
        (AGES, [-9]),
        (AGES, [-999, 998, 999]),
        (SKEWED, [999]),
        (SKEWED, [123456]),
        (RNG.normal(25, 3, 60), [250]),
        (RNG.normal(25, 3, 60), [0]),
        (RNG.normal(50, 6, 60), [99]),
        (AGES % 2, [9]),
        (AGES % 3 - 1, []),
        (AGES % 3, []),
        (AGES % 10, []),
        (np.array([1, 3, 9] * 20), []),
    ],
)
def test_far_values(values, far):
    assert far_values(np.append(values, far * 2).astype(float)) == far


@pytest.mark.parametrize("kind", ["normal", "exponential", "lognormal", "poisson", "uniform"])
def test_ordinary_columns_seldom_have_one(kind):
    draw = getattr(np.random.default_rng(1), kind)
    assert np.mean([bool(far_values(draw(size=60) * 1.0)) for _ in range(200)]) <= 0.02


@pytest.mark.parametrize(
    "pair",
    [
        "abnormal/normal",
        "unhealthy/healthy",
        "ER+/ER-",
        "HPV-positive/HPV-negative",
        "Recurred/DiseaseFree",
        "current smoker/never smoker",
        "case/other",
        "mutant/WT",
        "Y/N",
        "non-survivor/survivor",
        "tumor/tumor-adjacent normal",
        "LPS/untreated",
    ],
)
def test_the_case_leans_further_than_the_control(pair):
    case, control = map(case_sign, pair.split("/"))
    assert case > control


@pytest.fixture
def with_column(here):
    _, samples = write_study(here)

    def build(values, response="z", **keys):
        samples.assign(z=np.resize(np.array(values, object), 60)).to_csv("s.csv", index_label="id")
        return respond(**STUDY | {"responses": response} | keys)

    return build


def test_a_direction_that_is_a_guess_is_a_warning_until_it_is_settled(with_column):
    assert "nothing tells which class" in with_column(["AML", "ALL"]).warnings[0]
    for keys in ({"positive": "ALL"}, {"negative": "AML"}):
        settled = with_column(["AML", "ALL"], {"name": "z"} | keys)
        assert (settled.classes, settled.warnings) == (["AML", "ALL"], [])


def test_lists_of_classes_and_the_rest(with_column):
    stages = ["I", "II", "III", "IV", "unknown"]
    late = with_column(stages, {"name": "z", "positive": ["III", "IV"]})
    assert (late.y[:4].tolist(), len(late.y)) == ([0, 0, 1, 1], 48)
    assert "'the rest' stands for 'I' (12), 'II' (12)." in late.facts
    both = with_column(stages, {"name": "z", "positive": "IV", "negative": ["I", "unknown"]})
    assert (both.classes, both.samples[:3].tolist()) == (["I or unknown", "IV"], [0, 3, 4])


def test_a_code_does_not_become_a_control_unseen(with_column):
    assert "-9 (in 's04'" in with_column([0, 1, 0, 1, -9], {"name": "z", "positive": 1}).warnings[0]


@pytest.mark.parametrize(
    "levels", [["+", "-"], ["EU", "NA"], ["WT", "null"], ["drug", "none"], ["24h", "48h", "72h"]]
)
def test_a_code_that_is_plainly_a_category(with_column, levels):
    assert with_column(levels, "y", covariates="z").design.terms[0].levels == sorted(levels)


def test_mixed_units_are_a_warning(with_column):
    ages = [f"{k} {'years' if k % 2 else 'months'}" for k in range(20)]
    assert "holds measurements" in with_column(ages, "y", covariates="z").warnings[0]


@pytest.mark.parametrize(("every", "warned"), [(4, True), (6, False)])
def test_losing_over_a_fifth_of_the_samples_is_a_warning(with_column, every, warned):
    response = with_column(["NA", *range(1, every)], "y", covariates="z")
    assert [f"{60 // every} without 'z'" in warning for warning in response.warnings] == [
        True
    ] * warned


def test_the_users_codes_in_a_matrix(here):
    counts = pd.DataFrame(RNG.integers(900, 1100, (60, 6)), write_study(here)[0].index).add_prefix(
        "g"
    )
    counts.iloc[:3, 0] = 999, -1, 950
    counts.astype(str).replace({"950": "<LOD"}).to_csv("x.csv")
    gaps = counts.isin([-1, 950]).sum().tolist()
    features = prepare(**STUDY, missing=[999, -1, "<LOD"])
    assert (features.var["missing"].tolist(), frame(features).iloc[0, 0]) == (gaps, 999)
    assert "999 lies amid its values" in said(features)
    named = prepare(**STUDY, missing={"features": [999, -1, "<LOD"], "wieght": 0})
    assert named.var["missing"].tolist() == counts.isin([999, -1, 950]).sum().tolist()
    assert "'missing' names 'wieght'" in said(named)


@pytest.mark.parametrize(
    ("change", "transform", "words"),
    [
        (lambda X: X, "none", None),
        (lambda X: 2**X, "none", "'transform: log2'"),
        (lambda X: 2**X, "log2", None),
        (lambda X: X, "log2", "may be logarithms already"),
        (lambda X: (2**X).round(), "log_cpm", None),
        (lambda X: X.mask(X > 15, 0) + 20 * (X <= 15), "none", "its value 0 lies far outside"),
    ],
)
def test_values_against_the_transform(here, change, transform, words):
    X = write_study(here)[0] * 0.1 + np.linspace(5, 15, 48)
    change(X).to_csv("x.csv")
    warnings = prepare(**STUDY, transform=transform).details.warnings
    assert [words in warning for warning in warnings] == [True] * bool(words)
