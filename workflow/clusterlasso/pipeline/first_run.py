"""Compile what the chosen analyses need on two cores at once, while the first run starts.

Left to the jobs, the routines would be compiled in the order of the workflow, mostly on one core.
A job that needs one of them meanwhile waits for it. Usage: python -m <this module> PART ...
"""

import gc
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from clusterlasso.numerics.cache_folder import cache_root
from clusterlasso.pipeline.digests import code_digest
from clusterlasso.pipeline.memory import digest
from clusterlasso.settings.home import PACKAGE

if TYPE_CHECKING:
    from clusterlasso.statistics.problem import Problem

_SAMPLES, _FEATURES = 40, 12  # any shape needs the same routines


@contextmanager
def compiling_ahead(analyses: Collection[str], cores: int) -> Iterator[None]:
    """The processes end with the run. What they have finished by then is kept."""
    needed = [part for part, (analysis, _) in _PARTS.items() if analysis in analyses and cores > 1]
    waiting = [part for part in needed if (mark := _mark(part)) and not mark.exists()]
    search_path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", __name__, *parts],
            env=os.environ | {"PYTHONPATH": search_path, "OMP_NUM_THREADS": "1"},
            stderr=subprocess.DEVNULL,  # a job will meet the same fault, and report it
        )
        for parts in filter(None, (waiting[:1], waiting[1:]))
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


def _problem() -> "Problem":
    import numpy as np

    from clusterlasso.statistics.problem import Problem

    X = np.random.default_rng(0).normal(size=(_SAMPLES, _FEATURES))
    return Problem.of(X, X[:, 0] + X[:, 1])


def _solver(problem: "Problem") -> None:
    from clusterlasso.solver.functions import cross_validate

    cross_validate(problem.matrix, problem.y)


def _clusters(problem: "Problem") -> None:
    import numpy as np

    from clusterlasso.analyses.cluster_lasso.diagnostics import diagnose
    from clusterlasso.clustering.canonical import cluster_canonical
    from clusterlasso.numerics.partition import Partition
    from clusterlasso.solver.designs import Method, build_design

    pairs, everyone = np.arange(_FEATURES) // 2, np.ones((2, _SAMPLES), bool)
    cluster_canonical(problem.matrix, "auto")
    for method in ("crl", "cgl"):
        build_design(problem.matrix, Method(method), pairs, everyone, 1, np.empty((0, _SAMPLES)))
    diagnose(problem.matrix, Partition.from_labels(pairs), np.arange(2))


def _sampler(problem: "Problem") -> None:
    from clusterlasso.analyses.fine_mapping.sampling import rank_features

    rank_features(problem)


# Each with the analysis that needs it. The first takes about as long as the others together.
_PARTS: dict[str, tuple[str, Callable[["Problem"], None]]] = {
    "solver": ("cluster_lasso", _solver),
    "clusters": ("cluster_lasso", _clusters),
    "sampler": ("fine_mapping", _sampler),
}


def compile_parts(*parts: str) -> None:
    gc.disable()  # compiling makes many objects, and little garbage
    for part in parts:
        _PARTS[part][1](_problem())
        if finished := _mark(part):
            finished.touch()


if __name__ == "__main__":
    compile_parts(*sys.argv[1:])
