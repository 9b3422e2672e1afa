import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway, ttest_ind

from clusterlasso.analyses.contrasts.analysis import contrast_tests
from clusterlasso.analyses.differential.tables import ranked_list
from clusterlasso.design.contrast_syntax import class_weights
from clusterlasso.errors import InputError
from support import CHECKOUT, gene_tests, need, prepare, respond, said, write_expression

CLASSES = ["2000", "50", "a", "a-b", "b", "wild type"]


def contrasts(**keys):
    found = gene_tests(**keys)
    made = contrast_tests(found.source, found.response, found.modules).contrasts
    return {one.name: one.genes for one in made}, found


@pytest.mark.parametrize(
    ("formula", "weights"),
    [
        ("a - b", [0, 0, 1, 0, -1, 0]),
        ("a-b - wild type", [0, 0, 0, 1, 0, -1]),
        ("(A + `a-b`)/2 − 50", [0, -1, 0.5, 0.5, 0, 0]),
        ("2000*0.5 + 1/2*50 - b", [0.5, 0.5, 0, 0, -1, 0]),
        ("-(a - b) + (2000 - 50)", [1, -1, -1, 0, 1, 0]),
    ],
)
def test_formulas(formula, weights):
    assert class_weights({"c": formula}, CLASSES, "") == {"c": weights}


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("a - wildtype", "names 'wildtype'.* Did you mean 'wild type'"),
        ("a + b", "add up to 2"),
        ("a - a", "all 0"),
        ("a * b", "no sum of classes"),
        ("a - b / 0", "no sum of classes"),
        ("a(b)", "no sum of classes"),
        ("__import__('os')", "names '__import__'"),
    ],
)
def test_bad_formulas(formula, words):
    with pytest.raises(InputError, match=words):
        class_weights({"c": formula}, CLASSES, "")


def test_results_equal_limmas(shared, here):
    need(shutil.which("Rscript"), "edgeR")
    subprocess.run(
        ["Rscript", CHECKOUT / "benchmarks/contrasts.R", shared / "data", here], check=True
    )
    files = {"features": "counts.tsv.gz", "samples": "samples.csv"}
    keys = {key: str(shared / "data/mammary" / name) for key, name in files.items()}
    ours, found = contrasts(
        **keys, transform="counts", responses=[{"name": "status", "by": "celltype"}]
    )
    assert "clumps" not in found.warnings
    for name, tests in ours.items():
        theirs = pd.read_csv(f"mammary {name}.csv", index_col=0).rename(index=str)
        p_values = pd.Series(tests.p_value, found.source.assay.names)[theirs.index]
        assert p_values.notna().all() and np.log(p_values).corr(np.log(theirs.p)) > 0.99
        assert tests.is_associated.sum() == pytest.approx((theirs.q <= 0.05).sum(), rel=0.03)


def test_by_within_groups_is_the_textbooks_split_plot(here):
    """With under ten genes no variance is moderated."""
    rng = np.random.default_rng(0)
    animal, time = np.divmod(rng.permutation(22), 2)
    values = rng.normal(size=(11, 8))[animal] + rng.normal(size=(22, 8))
    y = np.where(animal < 4, "ko", "wt")
    keys = write_expression(values, y=y, time=time, animal=[f"P{k}" for k in animal])
    response = {"name": "y", "by": "time", "contrasts": {"mean": "ko - wt"}}
    tests, _ = contrasts(**keys | {"responses": [response], "cv": {"group_by": "animal"}})
    early, late = (values[np.lexsort((animal, time))[k : k + 11]] for k in (0, 11))
    changes = ttest_ind((late - early)[:4], (late - early)[4:])
    np.testing.assert_allclose(tests["interaction"].p_value, changes.pvalue, rtol=1e-6)
    np.testing.assert_allclose(tests["within_1"].effect, late[:4].mean(0) - late[4:].mean(0))
    means = f_oneway((late + early)[:4], (late + early)[4:]).pvalue
    varies_between = (late + early).var(axis=0) > 2 * (late - early).var(axis=0)
    np.testing.assert_allclose(tests["mean"].p_value[varies_between], means[varies_between], 1e-6)


def test_slopes_by_level_and_a_gene_that_lacks_a_level(here):
    rng = np.random.default_rng(1)
    y, site = rng.normal(size=45), rng.choice(["x", "y", "z"], 45)
    values = rng.normal(size=(45, 6)) + np.outer(y * (site == "x"), np.arange(6))
    values[site == "z", 5] = np.nan
    keys = write_expression(values, y=y, site=site)
    tests, _ = contrasts(**keys | {"responses": [{"name": "y", "by": "site"}]})
    slopes = np.polyfit(y[site == "x"], values[site == "x"], 1)[0]
    np.testing.assert_allclose(tests["within_x"].effect, slopes)
    assert np.isnan(tests["within_z"].p_value).tolist() == [False] * 5 + [True]
    assert tests["interaction"].p_value[4] < 1e-6


@pytest.mark.parametrize(
    ("response", "covariates", "words"),
    [
        ({"contrasts": {"c": "a - c"}}, ["batch"], "'c' cannot be estimated"),
        ({"by": "batch"}, [], "'interaction' cannot be estimated"),
        ({"contrasts": {"c": "a - d"}}, [], "names 'd'"),
    ],
)
def test_what_cannot_be_estimated_is_refused(here, response, covariates, words):
    values = np.random.default_rng(2).normal(size=(12, 20))
    keys = write_expression(values, y=[*"aaaabbbbcccc"], batch=[*"xxxxxxxxyyyy"])
    with pytest.raises(InputError, match=words):
        respond(**keys | {"responses": [{"name": "y"} | response], "covariates": covariates})


@pytest.mark.parametrize(
    ("name", "warned", "unwarned", "hits"),
    [
        ("factorial-merged", "levels of 'time' in 15. genes", "clumps", (148, 160)),
        ("interaction-as-clumps", "levels of 'genotype'", "clumps", (80, 110)),
        ("design-by-column-name", "levels of 'person'.*cv.group_by", "clumps", (1, 80)),
        ("filter-drops-small-group-genes", "", "filter", (20, 24)),
        ("numbered-batches-as-quantity", r"categorical: \[seq_run\]", "clumps", (50, 400)),
        ("two-labels-swapped", "'s1' is labelled.*'s7' is labelled", "clumps", (0, 5)),
        ("log2-offset-shrinks-fold-changes", "", "clumps", (5, 15)),
    ],
)
def test_cases(case, name, warned, unwarned, hits):
    found = gene_tests(**case(name)[0])
    assert re.search(warned, found.warnings) and unwarned not in found.warnings
    assert hits[0] <= len(found.hits) <= hits[1]


def test_by_overrides_a_covariates_name(case):
    named = case("design-by-column-name")[1]
    assert "'donor' was taken for an individual" in respond(**named).design.comparison
    assert not respond(**named | {"responses": [{"name": "y", "by": "donor"}]}).design.comparison


def test_an_explicit_share_decides_the_low_count_filter(case):
    (keys,) = case("filter-drops-small-group-genes")
    assert {f"on{k}" for k in range(10)} <= gene_tests(**keys).hits
    assert "on0" not in gene_tests(**keys, filter={"min_cpm_share": 0.1}).table.index


def test_the_offset_of_log2(case):
    (keys,) = case("log2-offset-shrinks-fold-changes")
    assert "'log2_offset' to 0" in said(prepare(**keys))
    assert "log2_offset" not in said(prepare(**keys, log2_offset=0))
    effects = gene_tests(**keys, log2_offset=0).table.effect.filter(like="doubled")
    np.testing.assert_allclose(effects.abs(), 1, atol=0.3)


def test_the_ranked_list_has_the_first_class_over_its_own_error(here):
    values, y = np.random.default_rng(3).normal(size=(44, 8)), np.repeat([*"abc"], [4, 20, 20])
    ranked = dict(ranked_list(gene_tests(**write_expression(values, y=y)).results))
    means = pd.DataFrame(values).groupby(y).mean()
    sds = np.sqrt(np.square(values - means.loc[y].to_numpy()).sum(axis=0) / 41)
    t = (means.T @ [1, -0.5, -0.5]) / sds / np.sqrt(1 / 4 + 2 * 0.25 / 20)
    np.testing.assert_allclose([ranked[f"g{j}"] for j in range(8)], t)


@pytest.mark.parametrize("is_copied", [False, True])
def test_a_copy_in_three_against_three(here, is_copied):
    rng = np.random.default_rng(4)
    values = rng.normal(8, 1, 300) + rng.normal(0, 0.3, (6, 300))
    values[1] = values[0] + rng.normal(0, 0.02, 300) if is_copied else values[1]
    warnings = gene_tests(**write_expression(values, y=[0, 0, 0, 1, 1, 1])).warnings
    assert ("'s0 and s1'" in warnings) == is_copied


def test_a_stray_sample_in_a_rare_class_is_no_signal(here):
    rng = np.random.default_rng(5)
    values, y = rng.standard_t(2, (80, 400)), (np.arange(80) < 3) * 1
    found = gene_tests(**write_expression(values, y=y))
    assert found.hits and "shuffled labels" in found.warnings and found.genes.shuffled_p > 0.05
    values[:, 0] = rng.normal(6 * y)
    assert gene_tests(**write_expression(values, y=y)).genes.shuffled_p < 0.01
