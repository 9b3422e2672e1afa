"""What `forked` loads once for all of its runs."""

import gc
import importlib

import numba

LIBRARIES = (
    "h5py",
    "jinja2",
    "jsonschema",
    "matplotlib.backends.backend_svg",
    "matplotlib.figure",
    "pytest",
    "scipy.cluster.hierarchy",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.sparse.csgraph",
    "scipy.special",
    "smart_open",
    "snakemake.cli",
    "snakemake.report.html_reporter",
    "snakemake.workflow",
    "snakemake_executor_plugin_slurm",
)
for library in LIBRARIES:
    importlib.import_module(library)
numba.njit(lambda: None)()
gc.set_threshold(100_000)  # as in conftest.py
