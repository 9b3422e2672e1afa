"""Studies with a known answer: 30 of 600 genes change, and nothing else may seem to."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support import gene_tests, read_counts, survival_of, write_expression

TRUE = {f"g{j}" for j in range(30)}
GROUPED, ADJUSTED = {"cv": {"group_by": "donor"}}, {"covariates": "donor"}


@pytest.fixture
def rng(here):
    return np.random.default_rng(0)


def logs_of(y, rng, *groupings, change=2.0):
    """Each grouping's groups share as much noise as a sample has by itself."""
    logs = np.outer(y, change * (np.arange(600) < 30) * (-1) ** np.arange(600))
    for groups in (np.arange(len(y)), *groupings):
        logs = logs + rng.normal(0, 0.3, (groups.max() + 1, 600))[groups]
    return logs


def is_right(found, least=27):
    false = found.table.drop(list(TRUE), errors="ignore")
    assert len(found.hits & TRUE) >= least and len(found.hits - TRUE) <= 5
    assert 0.02 < np.mean(false.p_value < 0.05) < 0.085


def names(levels):
    return [f"d{k}" for k in levels]


@pytest.mark.parametrize(
    ("y", "donor", "units", "mean"),
    [
        (np.arange(8) % 2, np.arange(8) // 2, 8, 200),  # pairs
        (np.arange(15) % 2, np.arange(15) // 2, 15, 200),  # one partner is missing
        (np.arange(20) % 4 / 3, np.arange(20) // 4, 20, 200),  # a time course
        (np.arange(24) % 2, np.arange(24) // 6, 8, 200),  # pairs in triplicate
        (np.arange(200) % 2, np.arange(200) // 40, 10, 1),  # treated and untreated cells
        (np.arange(200) // 20 % 2, np.arange(200) // 20, 10, 1),  # cells of cases and controls
    ],
)
def test_donors_as_a_covariate_or_as_groups(rng, y, donor, units, mean):
    conditions = np.unique([donor, y], axis=1, return_inverse=True)[1].ravel()
    shared = [donor] + [conditions] * bool(conditions.max() + 1 < len(y))
    logs = logs_of(y, rng, *shared, change=2.5)
    keys = write_expression(read_counts(logs, rng, mean), y=y, donor=names(donor))
    grouped, adjusted = (gene_tests(**keys, transform="counts", **k) for k in (GROUPED, ADJUSTED))
    is_right(grouped, least=23)
    assert grouped.genes.units.max() + 1 == units
    pd.testing.assert_frame_equal(grouped.table, adjusted.table)


def test_groups_that_are_the_units_get_the_t_test_of_their_means(rng):
    donor = np.arange(24) // 3
    values = logs_of(donor % 2, rng, donor)[:, :5]  # too few genes to moderate
    found = gene_tests(**write_expression(values, y=donor % 2, donor=donor), **GROUPED).table
    means = values.reshape(8, 3, 5).mean(axis=1)
    expected = stats.ttest_ind(means[1::2], means[::2]).pvalue
    np.testing.assert_allclose(found.sort_index().p_value, expected)


def test_a_covariate_within_units_is_taken_out_before_they_are_compared(rng):
    donor, kind = np.arange(240) // 30, np.arange(240) % 30
    kind = (kind < np.where(donor % 2, 24, 6)) * 1  # the cases have other cells
    logs = logs_of(donor % 2, rng, donor) + np.outer(kind, rng.normal(0, 2, 600))
    keys = write_expression(read_counts(logs, rng, 20), y=donor % 2, donor=donor, kind=names(kind))
    is_right(gene_tests(**keys, **GROUPED, transform="counts", covariates="kind"))


def test_an_effect_that_varies_with_a_time_point_keeps_its_replicates(rng):
    y, day = np.arange(24) % 2, np.arange(24) // 6
    keys = write_expression(logs_of(y * day / 2, rng, day), y=y, day=names(day))
    found = gene_tests(**keys, covariates="day")
    assert found.genes.units.max() == 23 and found.hits >= TRUE


def test_it_does_not_matter_which_of_two_factors_is_absorbed(rng):
    y, donor, run = np.arange(36) % 2, np.arange(36) // 2, rng.permutation(36) % 6
    values = logs_of(y + 0.3 * rng.normal(size=36), rng, donor, run)[:, :5]
    keys = write_expression(values, y=y + rng.random(36), donor=names(donor), run=names(run))
    ways = ({"cv": {"group_by": a}, "covariates": b} for a, b in permutations(["run", "donor"]))
    first, second = (gene_tests(**keys, **way).table.p_value for way in ways)
    pd.testing.assert_series_equal(first, second)


def test_a_noisier_small_class_gives_no_false_genes(rng):
    y = (np.arange(30) < 5) * 1
    logs = logs_of(y, rng, change=0) * (1 + y[:, None]) + np.outer(y, 3 * (np.arange(600) < 30))
    found = gene_tests(**write_expression(logs, y=y))
    is_right(found)
    assert all("shuffled labels" in line for line in found.warnings.splitlines())


def test_classes_of_three_alike_cultures_are_not_called_replicates(rng):
    y = np.arange(18) // 3
    found = gene_tests(**write_expression(logs_of(0 * y, rng, y, y, y), y=names(y)))
    assert len(found.hits) > 400 and found.response.design.folds.max() == 9
    assert "replicates" not in found.warnings + found.facts


def test_independent_samples_of_small_studies_are_not_called_replicates(rng):
    for n in (10, 12, 12, 16, 16, 20):
        y = np.arange(n) % 2
        keys = write_expression(read_counts(logs_of(0 * y, rng), rng), y=y)
        assert not gene_tests(**keys, transform="counts").response.design.replicates.size


def test_undeclared_replicates_count_as_one_even_where_folds_part_them(rng):
    donor = np.arange(36) // 6
    found = gene_tests(**write_expression(logs_of(0 * donor, rng, *[donor] * 6), y=donor % 2))
    assert found.response.design.dependent and found.genes.units.max() == 5 and not found.hits


def test_a_faulty_sample_is_named_and_weighs_little(rng):
    y = np.arange(8) % 2
    logs = logs_of(y, rng, change=1.6)
    logs[3] += rng.normal(0, 1.5, 600)
    found = gene_tests(**write_expression(read_counts(logs, rng), y=y), transform="counts")
    is_right(found, least=25)
    assert "noisier than the other samples: 's3', with" in found.warnings


@pytest.mark.parametrize(("size", "significant"), [(3, False), (8, True)])
def test_proteins_that_one_class_lacks_lead(rng, size, significant):
    y = np.arange(2 * size) % 2
    logs = logs_of(0 * y, rng) + rng.normal(22, 2, 600)
    logs[:, :4] += 26 - logs[:, :4].mean(axis=0)
    values = np.where(logs + rng.logistic(0, 0.5, logs.shape) < 19.5, np.nan, 2**logs)
    values[y == 0, :3] = values[y == 1, 3] = np.nan
    tests = gene_tests(**write_expression(values, y=y), transform="log2")
    found = tests.table
    # Three against three cannot be significant, so the best of the others by chance may intrude.
    first = found.head(4 if significant else 6).loc[["g0", "g1", "g2", "g3"]]
    assert (first.seen == size).all()
    assert (first.effect * [1, 1, 1, -1] > 5).all() and first.se.isna().all()
    assert np.sign(tests.members.effect[first.index]).tolist() == [1, 1, 1, -1]
    assert (first.q_value <= 0.05).all() or not significant


def test_a_shift_of_all_intensities_is_named_but_a_broad_change_is_not(rng):
    y = np.arange(20) % 2
    shifted = gene_tests(**write_expression(logs_of(y, rng) + 0.5 * y[:, None], y=y))
    assert "move the same way" in shifted.warnings and shifted.response.design.distorted
    broad = gene_tests(**write_expression(logs_of(y, rng) + np.outer(y, np.arange(600) < 200), y=y))
    assert not broad.warnings and len(broad.hits) > 190


def test_depth_that_goes_with_a_quantity(rng):
    y = rng.uniform(0, 3, 120)
    counts = read_counts(logs_of(0 * y, rng) - y[:, None], rng, mean=4)
    found = gene_tests(**write_expression(counts, y=y), transform="counts")
    assert not found.hits and "depth goes with the response" in found.warnings


@pytest.mark.parametrize("count", [2, 4])
def test_hidden_batches_are_found_whole_and_given_ones_are_not(rng, count):
    y, batch = np.arange(48) % 2, rng.permutation(48) % count
    keys = write_expression(logs_of(y, rng, batch), y=y, batch=names(batch))
    found = gene_tests(**keys)
    assert len(set(zip(found.genes.clumps, batch, strict=True))) == count
    assert f"{count} clear clumps" in found.warnings and not found.genes.due_to_clumps
    assert not gene_tests(**keys, covariates="batch").warnings


def test_a_batch_that_makes_the_whole_association_is_told(rng):
    batch = np.arange(80) % 2
    y = np.where(np.arange(80) < 16, 1 - batch, batch)
    found = gene_tests(**write_expression(logs_of(0 * y, rng, batch), y=y))
    assert len(found.hits) > 50 and found.genes.due_to_clumps


@pytest.mark.parametrize("kind", ["quantity", "two classes", "three classes", "survival"])
def test_a_large_module_is_one_module_with_an_ordinary_test(rng, kind):
    factor, values = rng.normal(size=120), rng.normal(size=(120, 600))
    signs = np.where(np.arange(200) % 4, 1, -1)
    values[:, :200] += 1.1 * np.outer(factor, signs)
    y, (time, event) = factor + rng.normal(size=120), survival_of(factor).T
    columns = {"quantity": y, "two classes": y > 0, "three classes": names(np.digitize(y, [-1, 1]))}
    keys = write_expression(values, **columns, time=time, event=event)
    wanted = {"name": "os", "time": "time", "event": "event"} if kind == "survival" else kind
    members = gene_tests(**keys | {"responses": wanted}).members
    first = members.query("module == 1").rename(index=lambda name: int(name[1:])).sort_index()
    signs = signs[first.index]  # a gene whose correlation is low by chance may stand alone
    assert len(first) >= 198 and (np.sign(first.correlation) == signs).all()
    assert members.query("q_value <= 0.05").module.nunique() <= 2
    mean = stats.zscore(values[:, first.index]) @ signs
    if kind == "quantity":
        assert first.p_value[0] == pytest.approx(stats.pearsonr(mean, y).pvalue, rel=1e-6, abs=0)
    if kind == "two classes":
        scaled = stats.zscore(mean, ddof=1)
        assert first.effect[0] == pytest.approx(scaled[y > 0].mean() - scaled[y <= 0].mean())
    if kind == "survival":
        assert first.hazard_ratio[0] == pytest.approx(np.e, rel=0.3)


def test_modules_do_not_depend_on_the_response(rng):
    values = rng.normal(size=(50, 30)).repeat(10, axis=1) + rng.normal(size=(50, 300))
    keys = write_expression(values, y=rng.normal(size=50), other=rng.normal(size=50) + values[:, 9])
    first, second = (gene_tests(**keys | {"responses": r}).modules.labels for r in ("y", "other"))
    assert len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second)) < 250


@pytest.mark.parametrize("keys", [GROUPED, ADJUSTED])
@pytest.mark.parametrize("naming", ["P{number}", "{status}{number:02}", "{other}"])
def test_a_group_meets_its_own_response_whatever_it_is_called(rng, naming, keys):
    donor = rng.permutation(60) // 3
    y, others = donor // 10, rng.permutation(20)
    donors = [
        naming.format(number=k + 1, status=("ctrl", "case")[k // 10], other=f"d{others[k]}")
        for k in donor
    ]
    values = logs_of(y, rng, donor)
    found = gene_tests(**write_expression(values, y=y, donor=donors), **keys).table
    differences = values[y == 1].mean(axis=0) - values[y == 0].mean(axis=0)
    np.testing.assert_allclose(found.effect[[f"g{j}" for j in range(600)]], differences)
