"""`python -m MODULE` as a fork of a process that has imported the libraries, which takes seconds.

Nothing of clusterlasso is imported beforehand. The tests of the README, the wheel, signals and
terminals start Python afresh.
"""

import atexit
import gc
import importlib
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

BRIEF = "CLUSTERLASSO_TEST_BRIEF"  # set by the fixture `brief`
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["libraries"])


def run_module(words, folder, timeout):
    """The exit status, and all that was printed."""
    _start_server()
    with tempfile.NamedTemporaryFile() as output:
        arguments = words, Path(folder).absolute(), dict(os.environ), output.name
        process = _context.Process(target=_become, args=arguments)
        process.start()
        process.join(timeout)
        process.kill()
        return process.exitcode, Path(output.name).read_text()


def _start_server():
    """Before Python 3.13 it does not get this process's `sys.path`."""
    path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.getenv("PYTHONPATH")]))
    with patch.dict(os.environ, PYTHONPATH=path):
        forkserver.ensure_running()


class _Popen(subprocess.Popen):
    """The process that forks a run's jobs is a fork too."""

    def __new__(cls, command, *arguments, **options):
        return _served(command) if "--serve" in command else super().__new__(cls)


@contextmanager
def _served(command):
    reader, writer = os.pipe()
    if not (child := os.fork()):
        os.dup2(reader, 0)
        os.close(writer)
        sys.stdin, sys.argv = os.fdopen(0), command[1:]
        if os.getenv(BRIEF):
            importlib.import_module("clusterlasso.records.screen").TARGET_ERROR = 0.5
            importlib.import_module("clusterlasso.solver.mixture.fit")._MOST_SWEEPS = 60
        runpy.run_path(command[1])
    yield
    os.close(writer)
    os.waitpid(child, 0)


def _become(words, folder, environment, output):
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    sys.argv, subprocess.Popen = words, _Popen
    try:
        runpy.run_module(words[0], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # multiprocessing would skip them
