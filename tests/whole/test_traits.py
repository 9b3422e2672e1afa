"""Many traits of one dataset, from their files to their report."""

import shutil
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy import stats

from support import CLI, call, genotypes, jobs, run, table, write_genotypes

N, WINDOW = 150, 20_000
TRAITS = {"file": "traits.bed", "window": WINDOW}
DATASET = {"features": "g.bed", "covariates": ["covariates.txt"], "traits": TRAITS}
CONFIG = {"datasets": {"d": DATASET}}
CAUSES = {"gene0": 10, "gene1": 64, "gene2": 200}  # variant j lies at 1000 (j + 1)
COUNTS = genotypes(n=N, missing=0)
AGE = np.random.default_rng(1).normal(size=N)


def trait_table(samples, count=600):
    """As QTLtools has it. The last four cannot be screened."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(count, N)) + AGE
    near = np.append([*CAUSES.values()], rng.integers(240, size=count - 3))
    values[:3] += 1.5 * COUNTS[:, near[:3]].T
    values[1, :20], values[-1], values[-2, 4:] = np.nan, 1, np.nan
    places = {"#Chr": [f"chr{1 + j // 120}" for j in near], "start": 1000 * (near + 1) + 2999}
    places = pd.DataFrame(places).eval("end = start + 1")
    places.loc[count - 3, "#Chr"], places.loc[count - 4, ["start", "end"]] = "chr7", 9_000_000
    places = places.assign(pid=[f"gene{k}" for k in range(count)], gid=".", strand="-")
    return places.join(pd.DataFrame(values, columns=samples)[samples[::-1]])


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traits")
    with chdir(folder):
        samples = write_genotypes("g", COUNTS)
        (folder / "g.fam").write_text("".join(f"0 {name} 0 0 0 -9\n" for name in samples))
        trait_table(samples).to_csv("traits.bed", sep="\t", index=False, na_rep="NA")
        covariates = pd.DataFrame([AGE, np.arange(N) % 2], ["age", "sex"], samples)
        covariates.to_csv("covariates.txt", sep=" ", index_label="SampleID")
    return folder, run(folder, CONFIG)


def test_the_traits_with_a_qtl_lead_the_table_and_have_findings(screened):
    folder, output = screened
    traits = table(folder / "results/d/traits/traits.tsv").set_index("trait")
    assert [*traits.columns[:5]] == ["variants", "lead", "effect", "p_value", "q_value"]
    assert set(traits.index[traits.q_value <= 0.05]) == set(traits.index[:3]) == set(CAUSES)
    assert "3 of 596 traits have a QTL within 20 kb" in output
    findings = table(folder / "results/d/traits/findings.tsv")
    assert [*findings.columns[:4]] == ["trait", "finding", "probability", "feature"]
    for trait, cause in CAUSES.items():
        assert f"rs{cause}" in set(findings.feature[findings.trait == trait])
        assert traits.distance[trait] == 1000 * (cause + 4) - traits.position[trait]
    assert traits.variants["gene1"] == 41
    assert not (folder / "results/d/clusters").exists()


def test_a_lead_has_the_least_squares_effect_in_the_samples_that_have_the_trait(screened):
    row = table(screened[0] / "results/d/traits/traits.tsv").set_index("trait").loc["gene1"]
    y = table(screened[0] / "traits.bed").iloc[1][[f"m{i}" for i in range(20, N)]].to_numpy(float)
    design = np.column_stack([COUNTS[:, int(row.lead[2:])], AGE, np.arange(N) % 2, np.ones(N)])[20:]
    coef, (squares,), *_ = np.linalg.lstsq(design, y)
    se = np.sqrt(squares / (len(y) - 4) * np.linalg.inv(design.T @ design)[0, 0])
    log10_p = np.log10(2 * stats.t.sf(abs(coef[0]) / se, len(y) - 4))
    np.testing.assert_allclose([row.effect, row.se, row.lead_log10_p], [coef[0], se, log10_p], 1e-4)


def test_the_others_have_uniform_p_values_or_a_reason(screened):
    traits = table(screened[0] / "results/d/traits/traits.tsv")
    assert stats.kstest(traits.p_value[3:-4], "uniform").pvalue > 0.01
    reasons = ["window has no variants", "chr7 has no variants", "too few samples", "is constant"]
    assert all(reason in note for reason, note in zip(reasons, traits.note[-4:], strict=True))
    assert traits.p_value[-4:].isna().all()


def test_a_lost_group_reruns_alone_and_a_new_fdr_scans_nothing(screened, tmp_path):
    shutil.copytree(screened[0], tmp_path, dirs_exist_ok=True)
    later = {"d/traits/fine_map_0", "d/traits/fine_map_1", "d/traits/report", "index"}
    assert jobs(run(tmp_path, CONFIG | {"screen": {"fdr": 0.05}}, "--dry-run")) == later
    for name in ("tests/1.h5", "traits.tsv"):
        (tmp_path / "results/d/traits" / name).unlink()
    assert jobs(run(tmp_path, CONFIG, "--dry-run")) == later | {"d/traits/scan_1"}


def test_check_says_what_cannot_be_screened(screened):
    output = call([*CLI, "check", "config.yaml"], screened[0])
    assert "600 traits" in output and "1 trait cannot be screened: it is constant" in output
    assert "Models:" not in output  # which only a response gets


def test_the_report_searches_all_traits_though_it_draws_few(screened, visit):
    page = visit(screened[0] / "results/d/traits/report.html")
    assert page.inner_text("#summary").startswith("3 of 596 traits")
    rows = page.locator("table:has(th:text('Lead')) tbody tr")
    assert rows.count() == 200
    page.fill("input[type=search]", "gene599")
    expect(rows).to_have_count(1)
    assert "is constant" in rows.inner_text()
