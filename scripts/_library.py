"""Loads the library that these scripts came with, whichever Python or conda environment runs."""

import importlib.util
import sys
from pathlib import Path


def run(stage: str) -> int:
    root = Path(__file__).resolve().parents[1]
    package = root.parent if root.name == "bundled" else root / "workflow" / "clusterlasso"
    spec = importlib.util.spec_from_file_location("clusterlasso", package / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["clusterlasso"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["clusterlasso"])
    from clusterlasso.job import run_stage

    return run_stage(stage, sys.argv[1:])
