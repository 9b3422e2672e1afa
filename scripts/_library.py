"""Loads the library that these scripts came with, whichever Python or conda environment runs."""

import importlib.util
import os
import sys
from pathlib import Path
from typing import NoReturn


def run(stage: str) -> NoReturn:
    root = Path(__file__).resolve().parents[1]
    package = root.parent if root.name == "bundled" else root / "workflow" / "clusterlasso"
    spec = importlib.util.spec_from_file_location("clusterlasso", package / "__init__.py")
    assert spec is not None and spec.loader is not None
    sys.modules["clusterlasso"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["clusterlasso"])
    from clusterlasso.job import run_stage

    status = run_stage(stage, sys.argv[1:])
    sys.stdout.flush()
    os._exit(status)  # every file is closed, and unloading the libraries would take 0.2 s
