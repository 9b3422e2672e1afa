"""Compile what every study needs on two cores at once, while the first run starts.

Left to the jobs, the routines would be compiled in the order of the workflow, mostly on one core.
A job that needs one of them meanwhile waits for it. Usage: python -m <this module> PART
"""

import gc
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from clusterlasso.numerics.cache_folder import cache_root
from clusterlasso.pipeline.digests import code_digest
from clusterlasso.pipeline.memory import digest
from clusterlasso.settings.home import PACKAGE

_SAMPLES, _FEATURES = 40, 12  # any shape needs the same routines


@contextmanager
def compiling_ahead(cores: int) -> Iterator[None]:
    """The processes end with the run. What they have finished by then is kept."""
    waiting = [part for part in _PARTS if cores > 1 and (mark := _mark(part)) and not mark.exists()]
    search_path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", __name__, part],
            env=os.environ | {"PYTHONPATH": search_path, "OMP_NUM_THREADS": "1"},
            stderr=subprocess.DEVNULL,  # a job will meet the same fault, and report it
        )
        for part in waiting
    ]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _mark(part: str) -> Path | None:
    """It exists once this machine has compiled that part of this code."""
    name = digest(part, platform.node(), sys.prefix, code_digest(Path(__file__)))
    return root / f"{name}.compiled" if (root := cache_root()) else None


def _solver() -> None:
    import numpy as np

    from clusterlasso.solver.functions import cross_validate

    X = np.random.default_rng(0).normal(size=(_SAMPLES, _FEATURES))
    cross_validate(X, X[:, 0] + X[:, 1])


def _others() -> None:
    import numpy as np

    from clusterlasso.analyses.fine_mapping.sampling import rank_features
    from clusterlasso.clustering.canonical import cluster_canonical
    from clusterlasso.solver.functions import cross_validate
    from clusterlasso.statistics.problem import Problem

    X = np.random.default_rng(0).normal(size=(_SAMPLES, _FEATURES))
    problem = Problem.of(X, X[:, 0] + X[:, 1])
    cluster_canonical(problem.matrix, "auto")
    rank_features(problem)
    cross_validate(X, problem.y, "mixture")


_PARTS = {"solver": _solver, "others": _others}  # they take about equally long

if __name__ == "__main__":
    gc.disable()  # compiling makes many objects, and little garbage
    _PARTS[sys.argv[1]]()
    if finished := _mark(sys.argv[1]):
        finished.touch()
