from pathlib import Path

import pytest

from clusterlasso.errors import InputError
from clusterlasso.pipeline.folders import folder_names
from clusterlasso.settings.load import load_config
from clusterlasso.settings.study import resolve_study
from support import dataset, genotypes, write_genotypes

BASE = "datasets:\n  d:\n    features: x.csv\n    responses: [y]\n"


def study(text, encoding="utf-8"):
    Path("c.yaml").write_bytes(text.encode(encoding))
    return resolve_study(load_config(Path("c.yaml")), "c.yaml")


def test_datasets_alone_suffice_and_the_example_is_not_inherited(here):
    found = study(BASE)
    assert list(found.datasets) == ["d"]
    assert list(found.datasets["d"].models()) == [
        *("lasso", "crl_cancor", "cgl_cancor", "mixture"),
        *("crl_tight", "crl_loose", "cgl_tight", "cgl_loose"),
    ]
    assert list(resolve_study({}, None).datasets) == ["example"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_untidy_config(here, encoding):
    text = (
        "datasets:\r\n\t2020:\r\n\t\tfeatures: “é.csv”\r\n\t\tresponses: [007, no, 1.10]\r\n"
        "filter:\r\n  top_variance: 1,000\r\nclusterings:\r\n  cancor:\r\n    tau: 0,9\r\n"
        "fit: {methods: CRL, tol: 1e-6, align_signs: No}\r\ncv:\r\n"
    )
    resolved = study(text, encoding).datasets["2020"]
    assert (resolved.preparation.reading.features, list(resolved.responses)) == (
        "é.csv",
        ["007", "no", "1.10"],
    )
    assert resolved.preparation.filter.top_variance == 1000
    assert resolved.clusterings["cancor"].tau == 0.9
    model = resolved.models()["crl_cancor"]
    assert (model.tol, model.align_signs) == (1e-6, False)


def test_a_dataset_overrides_key_by_key(here):
    resolved = study(
        BASE + "    cv: {seed: 5}\ncv: {folds: 3}\nclusterings: {a: {method: average}}"
    ).datasets["d"]
    assert (resolved.cv.folds, resolved.cv.seed) == (3, 5)
    assert list(resolved.clusterings) == ["cancor", "a"]


def test_genotypes_have_their_own_defaults_and_the_exact_algorithm_stays(here):
    write_genotypes("g", genotypes())
    config = {"filter": {"top_variance": 9}, "clusterings": {"exact": {"method": "cancor"}}}
    resolved = dataset(config, features="g.bed")
    assert resolved.preparation.filter.top_variance is None
    found = [[c.tau, c.max_size, c.window] for c in resolved.clusterings.values()]
    assert found == [[0.99, 50, 500], ["auto", None, None]]
    assert list(
        dataset(features="g.bed", clusterings={"cancor": None}, fit={"methods": []}).models()
    ) == ["lasso"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            BASE + "filter: {top_varience: 5}",
            "'top_varience' under 'filter'. Did you mean 'top_variance'",
        ),
        (BASE.replace("datasets", "dataset"), "Did you mean 'datasets'"),
        (BASE + "    covariate: [a]", "Did you mean 'covariates'"),
        (BASE + "seed: 3", "belongs under 'cv'"),
        (BASE + "fit: {methods: [laso]}", "Did you mean 'lasso'"),
        (BASE + "cv: {folds: 1}", "'cv.folds' must be at least 2"),
        (BASE + "cv: {folds: 2.5}", "a whole number"),
        (BASE + "clusterings: {cancor: {tau: high}}", "auto, or a number"),
        (BASE + "clusterings: {a: {method: average, tau: 0.5}}", "has no key 'tau'"),
        (BASE + "clusterings: {a: {method: groups}}", "lacks the key 'file'"),
        (BASE + "simulations: {s: {dataset: e}}", "no dataset 'e'"),
        (BASE + "    features: again.csv", "line 5: the key 'features' is repeated"),
        (BASE + " bad: [", "line 5: not valid YAML"),
        ("datasets: {d: {samples: s.csv}}", "lacks the key 'features'"),
        ("results: out", "no 'datasets'"),
        ("a: &a [*a]", "nested without end"),
        ("# nothing", "no settings"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_remedy(here, text, words):
    with pytest.raises(InputError, match=f"^c.yaml.*{words}"):
        study(text)


def test_names_become_distinct_folders_inside_the_results():
    names = [
        "y",
        "Y",
        "CD8 cells",
        "a/b",
        "a_b",
        "..",
        "../x",
        "-n",
        "{x}",
        "$(x)",
        "logs",
        "é" * 300,
        "",
    ]
    folders = folder_names(names, ["logs"])
    assert list(folders.values()) == names
    assert {"y", "CD8 cells", "a_b"} == set(folders) & set(names)
    assert not any(set(f) & set("/{}$(") or f[0] in ".-" or len(f.encode()) > 99 for f in folders)
