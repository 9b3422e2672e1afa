import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from clusterlasso.design.relatives import Sketch, find_relatives
from support import STUDY, genotypes, respond, write_genotypes


def write_replicates(patients=30, times=2):
    rng, patient = np.random.default_rng(0), np.arange(patients).repeat(times)
    X = rng.normal(size=(patients, 300))[patient] + 0.5 * rng.normal(size=(len(patient), 300))
    ids = [f"s{i}" for i in range(len(X))]
    pd.DataFrame(X, ids).add_prefix("g").to_csv("x.csv", index_label="id")
    columns = {"y": patient % 2, "patient": patient, "run": np.arange(len(X)) % 10}
    pd.DataFrame(columns, ids).to_csv("s.csv", index_label="id")
    return patient


def together(labels, groups):
    return (pd.Series(labels).groupby(groups).nunique() == 1).all()


def test_replicates_stay_together(here):
    patient, response = write_replicates(), respond(**STUDY)
    assert together(response.design.folds, patient) and response.design.groups.max() == 29
    assert (response.warnings, response.design.dependent) == ([], False)
    assert "60 samples are replicates or close relatives, such as 's0', 's1'" in str(response.facts)


@pytest.mark.parametrize(
    ("patients", "times", "cv"),
    [(6, 6, {}), (30, 2, {"fold_column": "run"}), (30, 2, {"group_by": "run"})],
)
def test_where_they_cannot_the_warning_names_the_key(here, patients, times, cv):
    write_replicates(patients, times)
    response = respond(**STUDY, cv=cv)
    assert response.design.dependent
    assert "cv.group_by" in response.warnings[0]


@pytest.mark.parametrize(
    ("fids", "groups", "warns"),
    [
        (np.arange(120) // 4 + 1, 30, False),
        ([0] * 120, 0, False),
        (np.arange(120) % 2 + 1, 0, True),
    ],
)
def test_repeated_fids(here, fids, groups, warns):
    counts = genotypes(missing=0)
    write_genotypes("g", counts)
    rows = (f"{fid} m{i} 0 0 0 {i % 7}.5\n" for i, fid in enumerate(fids))
    (here / "g.fam").write_text("".join(rows))
    response = respond(features="g.bed", responses="PHENO1")
    assert (len(set(response.design.groups)), bool(response.warnings)) == (groups, warns)
    assert not groups or together(response.design.folds, fids)


def relatives(counts, width=700):
    sketch = Sketch(genotypes=True)
    for start in range(0, counts.shape[1], width):
        sketch.append(counts[:, start : start + width])
    return find_relatives(sketch).clear


def test_siblings_are_found_among_the_unrelated():
    rng = np.random.default_rng(0)
    alleles = rng.random((2, 300, 9000)) < rng.uniform(0.1, 0.9, 9000)
    alleles[:, 1:20:2] = np.where(
        rng.random((2, 10, 9000)) < 0.5, alleles[:, :20:2], alleles[:, 1:20:2]
    )
    counts = np.where(rng.random((300, 9000)) < 0.02, -1, alleles.sum(0)).astype(np.int8)
    assert relatives(counts).tolist() == [*np.arange(20) // 2, *range(10, 290)]


def test_shared_haplotypes_at_one_locus_are_no_kinship():
    rng = np.random.default_rng(0)
    haplotypes = rng.integers(0, 2, (12, 300))
    assert len(set(relatives(haplotypes[rng.integers(0, 12, (2, 400))].sum(0)))) == 400


def test_the_samples_components_are_those_of_a_full_decomposition():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(90, 2)) * [2, 1] @ rng.normal(size=(2, 400)) + 2 * rng.normal(
        size=(90, 400)
    )
    sketch = Sketch(genotypes=False)
    sketch.append(X)
    peer = PCA(2, svd_solver="full")
    scores, ours = peer.fit_transform((X - X.mean(0)) / X.std(0)), find_relatives(sketch).components
    np.testing.assert_allclose(np.square(ours).sum(0), peer.explained_variance_ratio_, rtol=1e-4)
    np.testing.assert_allclose(np.abs(ours) * X.size**0.5, np.abs(scores), atol=1e-3)
