from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clusterlasso.errors import InputError
from clusterlasso.matching.causes import near_miss
from support import genotypes, prepare, respond, said, write_genotypes

RNG = np.random.default_rng(0)
NUMBERS, Y = RNG.permutation(40) + 1, RNG.normal(size=40).round(3)
X = pd.DataFrame(RNG.normal(size=(40, 12)), NUMBERS).add_prefix("g")
KEYS = {"features": "x.csv", "samples": "s.csv"}


@pytest.fixture(autouse=True)
def matrix(here):
    X.T.to_csv("x.csv", index_label="gene")


def write(name="s.csv", **columns):
    pd.DataFrame(columns).to_csv(name, index=False)


def test_two_columns_of_ids_must_agree():
    write(id=NUMBERS, copy=NUMBERS, run_order=NUMBERS[::-1], age=NUMBERS % 9, y=Y)
    assert prepare(**KEYS).obs["y"].tolist() == Y.tolist()
    write(id=range(1, 41), mouse=NUMBERS, y=Y)
    with pytest.raises(InputError, match="'id' and 'mouse'"):
        prepare(**KEYS)
    assert prepare(**KEYS, id_column="mouse").obs["y"].tolist() == Y.tolist()


def test_small_numbers_that_match_in_part_are_no_ids():
    write(name_=[f"q{k}z" for k in range(100, 140)], score=NUMBERS + 15, y=Y)
    with pytest.raises(InputError, match="No sample id"):
        prepare(**KEYS)


def test_row_numbers_in_the_matrix_do_not_beat_its_ids():
    X.reset_index(names="mouse").set_axis(range(1, 41)).to_csv("x.csv")
    write(mouse=NUMBERS, y=Y)
    features = prepare(**KEYS)
    assert (features.obs["y"].tolist(), features.shape) == (Y.tolist(), (40, 12))


def test_joining_by_position_against_the_ids_is_a_warning():
    write(id=NUMBERS[::-1], y=Y)
    assert "in another order" in prepare(**KEYS, join="position").details.warnings[0]


def test_a_patients_number_is_not_taken_for_a_samples():
    write(sample_id=NUMBERS, patient=np.arange(40) // 2 + 1)
    write("p.csv", patient=range(1, 26), y=Y[:25])
    response = respond(**KEYS | {"samples": ["p.csv", "s.csv"], "responses": "y"})
    assert response.y.tolist() == Y[:20].repeat(2).tolist()
    assert response.warnings == []
    assert (response.design.folds[::2] == response.design.folds[1::2]).all()


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        ("P{:03}", "P{:03}.bam", "a suffix"),
        ("plate1_P{:03}", "P{:03}", "a prefix"),
        ("s{:02}", "sample{}", "a prefix or suffix"),
        ("a{0}-a{0}", "a{}", "being doubled"),
        ("X{}.1", "{}-1", "R's X prefix"),
        ("a{}", "b1{:03}", None),
    ],
)
def test_the_way_in_which_ids_differ(ours, theirs, words):
    hint = near_miss(*([form.format(k) for k in range(1, 30)] for form in (ours, theirs)))
    assert words in hint if words else not hint


def test_no_column_replaces_another():
    ids = write_genotypes("g", genotypes(n=40))
    Path("g.fam").write_text("".join(f"0 {s} 0 0 1 {y}\n" for s, y in zip(ids, Y, strict=True)))
    for name, values in (("a.txt", Y + 1), ("b.txt", Y + 2)):
        Path(name).write_text("".join(f"0 {s} {y}\n" for s, y in zip(ids, values, strict=True)))
    keys = {"features": "g.bed", "samples": ["a.txt", "b.txt"]}
    features = prepare(**keys)
    for name, shift in (("PHENO1", 1), ("PHENO1_g", 0), ("PHENO1_b", 2)):
        np.testing.assert_allclose(features.obs[name], Y + shift)
    assert len(features.details.warnings) == 2 and "'PHENO1_g'" in said(features)
    assert respond(**keys, responses="phenotype").y.tolist() == Y.tolist()


def test_eigenvectors_are_known_by_their_values_and_are_no_phenotype():
    ids, axes = write_genotypes("g", genotypes(n=40)), np.linalg.qr(X - X.mean())[0][:, :2]
    Path("g.fam").write_text("".join(f"0 {s} 0 0 1 -9\n" for s in ids))
    pd.DataFrame(axes, [[0] * 40, ids]).to_csv("pcs.txt", sep=" ", header=False)
    np.testing.assert_allclose(prepare(features="g.bed", samples="pcs.txt").obs["PC2"], axes[:, 1])
    with pytest.raises(InputError, match="has no values"):
        respond(features="g.bed", samples="pcs.txt", responses="phenotype")
