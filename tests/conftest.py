import gc
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from clusterlasso.settings.load import load_config
from forked import BRIEF
from support import CHECKOUT, copy_files, need

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # at the default, looking for garbage takes a twentieth of the time
SLOW_PATHS = ("whole/", "solver/test_shared_passes", "numerics/test_packed", "analyses/", "test_")


def pytest_collection_modifyitems(items):
    """The slow files first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: [not item.nodeid.startswith(f"tests/{p}") for p in SLOW_PATHS])


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("CLUSTERLASSO_SHARED", CHECKOUT.parent / "shared")).resolve()
    need((folder / "data").is_dir(), f"the shared data at {folder} (or set CLUSTERLASSO_SHARED)")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return lambda name: pd.read_csv(shared / f"reference/riboflavin_top1000_{name}.tsv", sep="\t")


@pytest.fixture(scope="session")
def riboflavin(shared):
    """The 1,000 genes of largest variance, and the response."""
    X = pd.read_csv(shared / "data/riboflavin/expression.csv.gz", index_col=0)
    y = pd.read_csv(shared / "data/riboflavin/samples.csv", index_col=0)["y"]
    return X.iloc[:, np.sort(np.argsort(-X.var().to_numpy())[:1000])], y.to_numpy()


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def case(shared, here):
    """Copies a case here, and gives the keys of each of its datasets."""

    def copy(name):
        copy_files(next(shared.glob(f"cases/*/{name}")), Path())
        return list(load_config(Path("config.yaml"))["datasets"].values())

    return copy


@pytest.fixture
def brief(monkeypatch):
    """Runs of the workflow have the shortest chains, for tests that need no precise probability."""
    monkeypatch.setenv(BRIEF, "1")
