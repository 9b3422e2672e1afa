"""Survival and several classes, from a table's columns."""

import numpy as np
import pytest

from clusterlasso.errors import InputError
from support import STUDY, respond, said, write_study

TIMES = np.arange(60) // 2 * 0.5
SURVIVAL = {"name": "os", "time": "months", "event": "e"}


@pytest.fixture
def with_columns(here):
    _, samples = write_study(here)

    def build(response, keys=None, **columns):
        cells = {
            k: np.resize(np.array(v, object), 60) for k, v in ({"months": TIMES} | columns).items()
        }
        samples.drop(columns="status").assign(**cells).to_csv("s.csv", index_label="id")
        return respond(**STUDY | {"responses": response} | (keys or {}))

    return build


@pytest.mark.parametrize(
    ("event", "censored"),
    [
        (1, 0),
        (2, 1),
        ("TRUE", "FALSE"),
        ("dead", "alive"),
        ("1:DECEASED", "0:LIVING"),
        ("event", "censored"),
    ],
)
def test_spellings_of_an_event(with_columns, event, censored):
    response = with_columns(SURVIVAL, e=[event, censored, censored])
    assert response.y[:3].tolist() == [[0, 1, 0], [0, 0, 0], [0.5, 0, 0]]
    assert f"{str(event)!r} is taken as the event" in said(response)
    assert (np.bincount(response.design.folds, response.y[:, 1]).tolist(), response.warnings) == (
        [2] * 10,
        [],
    )


def test_named_events_no_censoring_and_a_column_of_censoring(with_columns):
    causes = with_columns(SURVIVAL | {"positive": [1, 2]}, e=[0, 1, 2, 3, "NA"])
    assert (causes.y[:4, 1].tolist(), len(causes.y)) == ([0, 1, 1, 0], 48)
    assert with_columns(SURVIVAL, e=[1]).y[:, 1].all()
    flagged = SURVIVAL | {"event": "CNSR"}
    assert "may mean censored" in with_columns(flagged, CNSR=[0, 1]).warnings[0]
    assert with_columns(flagged | {"positive": 0}, CNSR=[0, 1]).y[:2, 1].tolist() == [1, 0]


def test_strata(with_columns):
    response = with_columns(
        SURVIVAL | {"strata": ["site", "sex"]}, e=[1], site=[*"aab", "NA"], sex=[1, 2]
    )
    assert (response.classes, response.y[:3, 2].tolist()) == (
        ["a / 1", "a / 2", "b / 1"],
        [0, 1, 2],
    )


@pytest.mark.parametrize(
    ("response", "columns", "words"),
    [
        (
            SURVIVAL,
            {"e": [0, 1], "months": TIMES - 1},
            r"sample 's00': the time -1 is negative \(4 in",
        ),
        (SURVIVAL, {"e": [0]}, "there are no events"),
        (SURVIVAL, {"e": ["alive"]}, "there are no events"),
        (SURVIVAL, {"e": [1] * 4 + [0] * 56}, "too few events: 4"),
        (SURVIVAL, {"e": [0, 1, 2]}, "3 values.*under 'positive'"),
        (SURVIVAL, {"e": [0, 1], "months": ["2020-01-03", "2021-04-05"]}, "a time is a number"),
        ({"name": "os", "time": "months"}, {}, "lacks the key 'event'"),
        (SURVIVAL | {"type": "binary"}, {}, "cannot be binary"),
        ("z", {"z": list("ab") * 29 + ["a", "c"]}, r"class 'c': 1.*missing: \{z: \['c'\]\}"),
        ({"name": "z", "type": "multiclass", "positive": "a"}, {}, "no class is positive"),
    ],
)
def test_each_fault_has_its_own_message(with_columns, response, columns, words):
    with pytest.raises(InputError, match=words):
        with_columns(response, **columns)


def test_a_time_that_is_screened_as_a_quantity_is_a_warning(with_columns):
    columns = {"OS_MONTHS": TIMES, "DFS_STATUS": [0, 1], "OS_STATUS": ["0:LIVING", "1:DECEASED"]}
    assert "time: OS_MONTHS, event: OS_STATUS" in with_columns("OS_MONTHS", **columns).warnings[0]
    assert with_columns({"name": "OS_MONTHS", "type": "quantitative"}, **columns).warnings == []
    assert with_columns("age", **columns).warnings == with_columns("months").warnings == []


def test_text_is_multiclass_by_itself_and_numbers_when_asked(with_columns):
    text = with_columns("z", z=["c", "a", "b"])
    assert (text.family, text.classes, text.y[:3].tolist()) == (
        "multinomial",
        list("abc"),
        [2, 0, 1],
    )
    assert "type: multiclass" in with_columns("z", z=[10, 2, 3]).warnings[0]
    assert with_columns({"name": "z", "type": "multiclass"}, z=[10, 2, 3]).classes == [
        "2",
        "3",
        "10",
    ]
    rare = with_columns("z", {"missing": {"z": "d"}}, z=list("abc") * 19 + ["d", "a", "b"])
    assert rare.classes == list("abc")


def test_a_class_within_one_group_is_named(with_columns):
    with pytest.raises(InputError, match="one class, 'c', are in one fold"):
        with_columns(
            "z", {"cv": {"group_by": "g"}}, z=list("ab") * 28 + ["c"] * 4, g=np.arange(60) // 4
        )
