import numpy as np
import pytest
from scipy import stats

from clusterlasso.errors import InputError
from support import respond, write_expression

RNG = np.random.default_rng(0)
VALUES, NOISE = RNG.normal(size=(40, 20)), RNG.normal(size=40)
HALF = np.arange(40) // 20


def response(covariates=(), wanted="y", **columns):
    keys = write_expression(VALUES, age=NOISE, **columns)
    return respond(**keys | {"responses": wanted}, covariates=["age", *covariates])


def words(levels):
    return [f"k{level}" for level in levels]


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"y": HALF, "run": words(np.arange(40) // 10)}, "of 'run' cannot"),
        ({"y": HALF, "a": VALUES[:, 0], "b": HALF - VALUES[:, 0]}, "of '[ab]' and '[ab]' cannot"),
        ({"y": words(np.arange(40) % 3), "run": words(np.arange(40) % 3)}, "of 'run' cannot"),
    ],
)
def test_whole_confounding_names_the_covariates_that_cause_it(here, columns, named):
    with pytest.raises(InputError, match=named):
        response([*columns][1:], **columns)


@pytest.mark.parametrize(
    ("y", "run", "warned"),
    [
        (HALF, words(np.roll(HALF, 1)), "nearly confounded with 'run', and only 2 samples of 40"),
        (HALF, words(np.roll(HALF, 6)), None),
        (words(np.arange(40) % 3), np.arange(40) % 3 == 1, "class 'k1' is wholly confounded"),
        (VALUES[:, 0] + 0.1 * VALUES[:, 1], VALUES[:, 0], "with 'run', which explains 99%"),
        (VALUES[:, 0] + 0.6 * VALUES[:, 1], VALUES[:, 0], None),
        (VALUES[:, 0] + NOISE[::-1], words(np.arange(40) // 2), None),
    ],
)
def test_near_confounding(here, y, run, warned):
    found = response(["run"], y=y, run=run)
    assert [warned in text for text in found.warnings] == [True] * bool(warned)
    assert found.design.confounded == bool(warned)


def test_patients_within_the_classes_become_the_groups(here):
    patient = np.arange(40) // 4
    found = response(["patient"], y=HALF, patient=words(patient))
    assert found.design.groups.tolist() == found.design.replicates.tolist() == patient.tolist()
    assert [term.column for term in found.design.terms] == ["age"]
    assert "'cv: {group_by: patient}'" in found.warnings[0]


def test_numbered_patients_are_noticed(here):
    found = response(["patient_id"], y=np.arange(40) % 2, patient_id=np.arange(40) // 2)
    assert "'categorical: [patient_id]'" in found.warnings[0]


@pytest.mark.parametrize(
    ("y", "remedy"),
    [
        (np.exp(1.5 * NOISE[::-1]), "transform: log}"),
        (np.exp(1.5 * NOISE[::-1]) - 1, "transform: rank}"),
        (-np.exp(1.5 * NOISE[::-1]), "transform: rank}"),
        (np.exp(0.3 * NOISE[::-1]), None),
    ],
)
def test_a_long_tail_gets_the_remedy_that_fits(here, y, remedy):
    skewed = [text for text in response(y=y).warnings if "skewed" in text]
    assert [remedy in text for text in skewed] == [True] * bool(remedy)


def test_the_transforms_of_a_response(here):
    y = np.exp(VALUES[:, 0]).round(1) + 0.1
    logged, ranked = (response(y=y, wanted={"name": "y", "transform": t}) for t in ("log", "rank"))
    np.testing.assert_allclose(logged.y, np.log(y))
    np.testing.assert_allclose(ranked.y, stats.norm.ppf((stats.rankdata(y) - 0.375) / 40.25))
    for column, fault in (
        (y - y[7], "sample 's.*has no logarithm.*rank"),
        (HALF, "only a quantity"),
    ):
        with pytest.raises(InputError, match=fault):
            response(y=column, wanted={"name": "y", "transform": "log"})
