"""No result depends on what things are called, or on the order of rows and columns."""

import numpy as np
import pandas as pd
import pytest

from clusterlasso import read_screen
from clusterlasso.records.screen import Fit
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load
from support import classes_of, genotypes, run, survival_of, write_genotypes

N, P = 96, 60
GROUPED, BINARY = {"cv": {"group_by": "unit"}}, {"name": "y", "positive": "high"}
SURVIVAL = {"name": "y", "time": "time", "event": "event"}
# The response, whether it is constant within units, and the dataset's keys.
DESIGNS = {
    "batches": ("quantity", False, {"covariates": "batch"}),
    "between": ("binary", True, GROUPED),
    "nested": ("classes", True, {"covariates": "unit"}),
    "within": ("binary", False, GROUPED | {"covariates": "batch"}),
    "found": ("quantity", True, {}),
    "survival": ("survival", True, GROUPED),
    "families": ("quantity", False, GROUPED | {"covariates": "batch"}),
}


def draw(design, rng):
    """Units of unequal size, whose samples are alike. The first feature has the effect."""
    kind, is_between, _ = DESIGNS[design]
    unit = np.sort(np.r_[np.arange(40).repeat(2), rng.choice(40, N - 80)])
    X = rng.normal(size=(40, P))[unit] + (0.3 if is_between else 1.5) * rng.normal(size=(N, P))
    if design == "families":
        X = genotypes(N, P, missing=0)
    signal = 3 * X[:, 0] / X[:, 0].std() + rng.normal(size=N)
    first = np.unique(unit, return_index=True)[1][unit] if is_between else np.arange(N)
    samples = pd.DataFrame({"unit": [f"u{k:02}" for k in unit], "batch": rng.choice([*"abc"], N)})
    if kind == "survival":
        samples[["time", "event"]] = survival_of(signal / 2)[first]
    else:
        binary = np.where(signal > np.median(signal), "high", "low")
        samples["y"] = {"quantity": signal, "binary": binary, "classes": classes_of(signal)}[kind][
            first
        ]
    return pd.DataFrame(X).add_prefix("f"), samples


def write(folder, name, design, X, samples, rng=None):
    """With `rng`, under other names and in another order. Gives the keys, and the first names."""
    kind, _, keys = DESIGNS[design]
    X, samples, names = X.add_prefix("s", axis=0), samples.add_prefix("s", axis=0), [*X.columns]
    response = {"binary": BINARY, "survival": SURVIVAL}.get(kind, "y")
    if rng:
        X.index = samples.index = [f"P{k}" for k in rng.permutation(N)]
        X.columns = [f"g{k}" for k in rng.permutation(P)]
        for column in ("unit", "batch"):
            levels = samples[column].unique()
            samples[column] = samples[column].map(
                dict(zip(levels, rng.permutation(len(levels)), strict=True))
            )
            samples[column] = "L" + samples[column].astype(str)
        samples = samples.replace({"low": "basal", "a": "zz"})
    first_names = dict(zip(X.columns, names, strict=True))
    if rng:
        X, samples = X.iloc[rng.permutation(N)], samples.iloc[rng.permutation(N)]
    samples.to_csv(folder / f"{name}_s.csv", index_label="id")
    features = f"{name}.vcf" if design == "families" else f"{name}.csv"
    if design == "families":
        write_genotypes(folder / name, X.to_numpy(), ids=[*X.columns], samples=[*X.index])
        lines = (folder / features).read_text().splitlines(keepends=True)
        body = rng.permutation(lines[2:]) if rng else lines[2:]
        (folder / features).write_text("".join([*lines[:2], *body]))
    else:
        (X.iloc[:, rng.permutation(P)] if rng else X).to_csv(folder / features, index_label="id")
    return keys | {
        "features": features,
        "samples": f"{name}_s.csv",
        "responses": [response],
    }, first_names


@pytest.fixture(scope="module")
def screens(tmp_path_factory):
    folder, rng, written = tmp_path_factory.mktemp("invariance"), np.random.default_rng(0), {}
    for design in DESIGNS:
        study = draw(design, rng)
        written[design] = write(folder, design, design, *study)
        written[f"{design}_other"] = write(folder, f"{design}_other", design, *study, rng)
    config = {"datasets": {name: keys for name, (keys, _) in written.items()}, "cv": {"folds": 4}}
    config["fit"] = {"lambdas": 8, "lambda_min_ratio": 0.2, "tol": 1e-4, "stop_early": False}
    run(folder, config, "--nolock", *(f"results/{name}/screens/y/models.tsv" for name in written))
    return {name: (folder / f"results/{name}", names) for name, (_, names) in written.items()}


def results(folder, names):
    """Each figure of each feature, by its first name."""
    screen, figures = read_screen(folder / "screens/y"), {}
    features = Features(folder / "features.h5ad").names
    for name, columns in {
        "differential": ["effect", "se", "p_value"],
        "modules": ["size", "p_value"],
        "association": ["effect", "se"],
        "ranking": ["correlation", "score", "stability"],
    }.items():
        if len(found := getattr(screen, name)):
            figures |= {f"{name} {c}": found.set_index("feature")[c] for c in columns}
    for path in folder.glob("screens/y/fits/c*.h5"):
        fit = load(Fit, path)
        coef = fit.coef[-1] if fit.coef.ndim == 2 else np.linalg.norm(fit.coef[-1], axis=1)
        figures[path.stem] = pd.Series(coef, features[fit.features]).reindex(features, fill_value=0)
    return pd.DataFrame(figures).rename(index=names).sort_index(), screen


@pytest.mark.parametrize("design", DESIGNS)
def test_other_names_and_another_order_give_the_same_results(screens, design):
    (first, screen), (second, other) = (results(*screens[design + end]) for end in ("", "_other"))
    # What rests on a sampler or on half-samples has their error; the fits have their tolerance.
    tolerances = {"ranking score": 0.05, "ranking stability": 0.25, "ranking correlation": 1e-4}
    tolerances |= {name: 0.02 for name in first if name.startswith(("crl", "cgl"))}
    if design == "families":
        tolerances |= {"association effect": 0.1, "association se": 0.05}
    for name in first:
        np.testing.assert_allclose(
            second[name], first[name], 1e-4, tolerances.get(name, 0), err_msg=name
        )
    assert screen.signal and other.signal
    assert other.heritability.heritability[0] == pytest.approx(
        screen.heritability.heritability[0], abs=0.1
    )
