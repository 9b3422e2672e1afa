"""Signatures beside the first ten genes on glmnet's path, and the coverage of their intervals.

Usage: python signatures.py [halves] [coverage] [cohorts]
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import common
from clusterlasso import SignatureClassifierCV, SignatureCV, SignatureSurvivalCV
from clusterlasso.statistics.families.registry import FAMILIES

SEED, SIZE, HALVES, ABSENT, SHUFFLES = 2028, 10, 10, 0.4, 100
ESTIMATORS = {
    "gaussian": SignatureCV,
    "binomial": SignatureClassifierCV,
    "multinomial": SignatureClassifierCV,
    "cox": SignatureSurvivalCV,
}


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(common.data_file(name), index_col=0)


def lymphoma() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Also whether each patient had CHOP."""
    survival = _table("lymphoma/samples.csv")[["time", "event"]].to_numpy(float)
    return common.lymphoma(), survival, _table("lymphoma/cohorts.csv").cohort.to_numpy() == "CHOP"


def breast(part: str) -> tuple[np.ndarray, np.ndarray]:
    X = _table(f"breast/{part}.csv.gz")
    return X.to_numpy(), _table(f"breast/{part}_samples.csv").subtype[X.index].to_numpy(str)


def studies() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    X, survival, had_chop = lymphoma()
    X = common.top_variance(X, 2000)
    yield "Lymphoma, survival", X, survival
    yield "Its CHOP patients", X[had_chop], survival[had_chop]
    rng, scores = np.random.default_rng(SEED), (X - X.mean(axis=0)) / X.std(axis=0)
    risk = scores[~had_chop][:, rng.choice(2000, 3)].sum(axis=1)
    yield "Three planted genes", X[~had_chop], risk + rng.normal(0, 0.8, len(risk)) > 0.4
    X, y = common.riboflavin()
    yield "Riboflavin, above its median", common.top_variance(X, 2000), y > np.median(y)
    X, subtypes = map(np.concatenate, zip(breast("train"), breast("test"), strict=True))
    yield "Breast, Her2", X, subtypes == "Her2"
    liver = _table("liver/expression.csv.gz")
    doses = _table("liver/samples.csv").dose[liver.index]
    yield "Liver, alternate doses", liver.to_numpy(), doses.isin([150, 2000]).to_numpy()


def glmnet(X: np.ndarray, y: np.ndarray, family: str, halves: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"X": X.T, "y": y.T, "halves": halves}.items():
            np.ascontiguousarray(values, float).tofile(Path(folder, f"{name}.bin"))
        words = [common.HERE / "signature.R", folder, *X.shape, family, len(halves), SIZE]
        subprocess.run(["Rscript", *map(str, words)], check=True)
        return np.fromfile(Path(folder, "out.bin")).reshape(len(halves), -1)


def halves() -> None:
    rows = []
    for name, X, y in studies():
        family, rng = "cox" if y.ndim == 2 else "binomial", np.random.default_rng(SEED)
        training = np.array([rng.permutation(len(y)) % 2 == 0 for _ in range(HALVES)])
        coded, found = FAMILIES[family].encode(y)[0], []
        for trained, theirs in zip(training, glmnet(X, y, family, training), strict=True):
            for present in (np.full(X.shape[1], True), rng.random(X.shape[1]) > ABSENT):
                ours = ESTIMATORS[family](SIZE).fit(X[trained][:, present], y[trained]).coef_
                scores = np.array([ours, theirs[present]]) @ X[~trained][:, present].T
                found.append(FAMILIES[family].metric(coded[~trained], scores, 0 * scores[0]))
        figures = np.reshape(found, (HALVES, 4)).mean(axis=0).round(3)
        rows.append((name, *figures))
    columns = ["study", "ours", "glmnet", "ours, 40% absent", "glmnet, 40% absent"]
    table = pd.DataFrame(rows, columns=columns)
    table.loc[len(table)] = ["Mean", *table[columns[1:]].mean().round(3)]
    common.show("signature_halves", table)


def coverage() -> None:
    X, survival, _ = lymphoma()
    X, rng, rows = common.top_variance(X[:90], 300), np.random.default_rng(SEED), []
    responses = {
        "gaussian": (np.log1p(survival[:90, 0]), 0.0),
        "binomial": (np.arange(90) < 35, 0.5),
        "multinomial": (np.arange(90) % 3, 1 / 3),
        "cox": (survival[:90], 0.5),
    }
    for family, (y, chance) in responses.items():
        model = ESTIMATORS[family](SIZE, folds=5)
        found = [model.fit(X, rng.permutation(y)).performance_ for _ in range(SHUFFLES)]
        rows.append(
            {
                "measure": found[0].title,
                "chance": chance,
                "mean estimate": np.mean([one.value for one in found]).round(3),
                "covers chance": np.mean([one.low <= chance <= one.high for one in found]),
                "wholly above it": np.mean([one.low > chance for one in found]),
            }
        )
    common.show("signature_coverage", rows)


def cohorts() -> None:
    (X, survival, had_chop), rows = lymphoma(), []
    tests: dict[str, Any] = {
        "Breast, 20 genes": (SignatureClassifierCV(20), breast("train"), breast("test")),
        "CHOP to R-CHOP, 10 genes": (
            SignatureSurvivalCV(SIZE),
            *((X[chosen], survival[chosen]) for chosen in (had_chop, ~had_chop)),
        ),
    }
    for name, (model, training, test) in tests.items():
        found = model.fit(*training).performance_
        rows.append((name, found.title, found.value, found.low, found.high, model.score(*test)))
    columns = ["study", "measure", "cross-validated", "from", "to", "in the second cohort"]
    common.show("signature_cohorts", pd.DataFrame(rows, columns=columns).round(3))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["halves", "coverage", "cohorts"]:
        globals()[part]()
