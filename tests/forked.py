"""`python -m MODULE` as a fork of a process that has imported Snakemake, which takes seconds.

Nothing of clusterlasso is imported beforehand. The tests of the manual, the wheel, signals and
terminals start Python afresh.
"""

import atexit
import gc
import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["snakemake.cli", "snakemake_executor_plugin_slurm", "pytest"])


def run_module(words, folder, timeout):
    """The exit status, and all that was printed."""
    with tempfile.NamedTemporaryFile() as output:
        arguments = words, Path(folder).absolute(), dict(os.environ), output.name
        process = _context.Process(target=_become, args=arguments)
        process.start()
        process.join(timeout)
        process.kill()
        return process.exitcode, Path(output.name).read_text()


def _become(words, folder, environment, output):
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    sys.argv = words
    try:
        runpy.run_module(words[0], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # multiprocessing would skip them
