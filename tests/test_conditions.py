"""Each study of the shared `cases/conditions` gives the value that its expected.txt calls right."""

import numpy as np
import pandas as pd
import pytest

from clusterlasso.analyses.differential.hazards import hazard_tests
from clusterlasso.errors import InputError
from clusterlasso.settings.load import load_config
from support import gene_tests, respond, run, table

# The changed genes, which come first, and how many others may be hits. None raises a warning.
PLAIN = {
    "association-paired-covariate-inflated": (0, 0),
    "association-paired-group-by-powerless": (20, 1),
    "missing-protein-in-one-group": (5, 0),
    "relatives-invented-in-small-study": (0, 0),
    "verdict-four-pairs": (200, 10),
    "verdict-three-vs-three": (40, 3),
}
WARNED = {
    "transform-composition-bias": (3, "composition goes with the response.*'transform: counts'"),
    "transform-depth-differs-by-group": (0, "depth goes with the response"),
    "verdict-batch-nearly-confounded": (0, "confounded with 'batch', and only 2 samples of 40"),
    "response-log-normal": (0, "strongly skewed.*{name: titre, transform: log}"),
}


@pytest.fixture
def case(shared, here):
    def keys(name):
        folder = next(shared.glob(f"cases/*/{name}"))
        given = load_config(folder / "config.yaml")["datasets"]["d"]
        return given | {key: str(folder / given[key]) for key in ("features", "samples")}

    return keys


def first_genes(count):
    return {f"g{j:04}" for j in range(1, count + 1)}


def test_no_case_is_left_out(shared):
    names = {path.name for path in (shared / "cases/conditions").iterdir()}
    assert names == {*PLAIN, *WARNED, "message-batch-confounded"}


@pytest.mark.parametrize("name", PLAIN)
def test_the_changed_genes_lead(case, name):
    (changed, false), found = PLAIN[name], gene_tests(**case(name))
    assert first_genes(changed) <= found.hits and len(found.hits) <= changed + false
    assert not found.warnings and not found.response.design.dependent
    assert np.mean(found.table.p_value[changed:] < 0.05) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("name", WARNED)
def test_the_warning_names_the_cause_and_the_genes_are_right(case, name):
    found = gene_tests(**case(name))
    assert found.hits == first_genes(WARNED[name][0])
    assert pd.Series([found.warnings]).str.contains(WARNED[name][1]).item()


def test_the_remedies_work(case):
    counted = gene_tests(**case("transform-composition-bias") | {"transform": "counts"})
    assert counted.hits == first_genes(3) and not counted.response.design.distorted
    keys = case("response-log-normal")
    given = gene_tests(**keys | {"responses": "log_titre"}).table.p_value["g0001"]
    for transform, leeway in (("log", 0.01), ("rank", 0.1)):
        found = gene_tests(**keys | {"responses": {"name": "titre", "transform": transform}})
        assert np.log(found.table.p_value["g0001"] / given) / np.log(given) < leeway
        assert found.hits == first_genes(1) and not found.warnings


def test_a_batch_that_is_the_response_is_named(case):
    with pytest.raises(InputError, match="effect of 'batch' cannot be told from the response's"):
        respond(**case("message-batch-confounded"))


@pytest.mark.usefixtures("brief")
def test_the_verdicts_agree_with_the_tables(case, here):
    signals = {
        "verdict-three-vs-three": True,
        "verdict-four-pairs": True,
        "missing-protein-in-one-group": True,
        "transform-depth-differs-by-group": False,
        "verdict-batch-nearly-confounded": False,
    }
    datasets = {name: case(name) | {"fit": {"methods": "lasso"}} for name in signals}
    datasets["verdict-batch-nearly-confounded"]["responses"] = ["y0", "y2", "y4"]
    output = run(here, {"datasets": datasets, "clusterings": {"cancor": None}})
    for name, signal in signals.items():
        for screen in here.glob(f"results/{name}/screens/*"):
            genes, models = (table(screen / f"{kind}.tsv") for kind in ("differential", "models"))
            assert models.signal.all() == (genes.q_value <= 0.05).any() == signal
            assert not (signal and models.background_only.any())
            tested = table(screen / "association.tsv").merge(genes, on="feature")
            np.testing.assert_array_equal(tested.q_value_x, tested.q_value_y)
    assert "43 of 2,000 genes differ between treated and control" in output
    assert "  g0003: higher in treated (not seen in one class, q =" in output
    assert "No signal can be claimed" in output and "Only the background" not in output


def test_the_lymphomas_cohorts_are_its_clumps_and_its_modules_replicate(shared, here):
    folder = shared / "data/lymphoma"
    keys = {"features": f"{folder}/expression.csv.gz", "samples": f"{folder}/samples.csv"}
    keys["responses"] = {"name": "survival", "time": "time", "event": "event"}
    is_first = table(folder / "cohorts.csv", ",").cohort.to_numpy() == "CHOP"
    assert gene_tests(**keys).genes.clumps.tolist() == is_first.tolist()

    for name, rows in (("first.csv", is_first), ("second.csv", ~is_first)):
        table(keys["samples"], ",")[rows].to_csv(name, index=False)
    members = gene_tests(**keys | {"samples": "first.csv"}).members.query("q_value <= 0.05")
    second = pd.read_csv(keys["features"], index_col=0).loc[~is_first, members.index]
    signs = np.sign(members.correlation * members.effect)
    risks = ((second - second.mean()) / second.std() * signs).T.groupby(members.module).mean().T
    effects, _, p_values = hazard_tests(respond(**keys | {"samples": "second.csv"}), risks.values)
    assert len(effects) >= 9 and (effects > 0).all() and (p_values / 2 <= 0.05).sum() >= 7


@pytest.mark.parametrize(
    ("name", "prefix", "effect"),
    [("groups-not-in-sorted-order", "up", 2.0), ("found-replicates-misaligned", "true", 1.47)],
)
def test_groups_in_any_order_give_the_planted_effect(case, name, prefix, effect):
    found = gene_tests(**case(name))
    planted = [f"{prefix}{j}" for j in range(20)]
    assert set(planted) <= found.hits
    assert found.table.effect[planted].mean() == pytest.approx(effect, rel=0.05)
