"""What every job shares: its arguments, threads and log, and one clear message if it fails."""

import errno
import gc
import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from clusterlasso.errors import InputError
from clusterlasso.progress import showing_progress

STARTED, FINISHED, ERROR = "started: ", "finished: ", "error: "
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Job:
    """A rule's `--name value ...` arguments."""

    arguments: dict[str, list[str]]
    settings: dict[str, Any]
    name: str
    log: TextIO

    def path(self, name: str) -> Path:
        return Path(self.arguments[name][0])

    def paths(self, name: str) -> list[Path]:
        return [Path(value) for value in self.arguments.get(name, []) if value]

    def tell(self, facts: Iterable[str], warnings: Iterable[str]) -> None:
        """Facts go to the log. Warnings go to the terminal too."""
        for fact in facts:
            print(fact, file=self.log)
        for warning in warnings:
            for stream in (self.log, sys.stderr):
                print(f"warning: {self.name}: {warning}", file=stream)


def run_stage(stage: str, argv: list[str]) -> int:
    """Run `stages.<stage>.run`, and give the exit status."""
    arguments: dict[str, list[str]] = {}
    for word in argv:
        if word.startswith("--"):
            values = arguments.setdefault(word[2:], [])
        else:
            values.append(word)
    for library in _THREAD_SETTINGS:  # before NumPy is imported
        os.environ[f"{library}_NUM_THREADS"] = arguments["threads"][0]
    log_path = Path(arguments["log"][0])
    name = log_path.with_suffix("").as_posix().rpartition("/logs/")[2].replace("/screens/", "/")
    settings = json.loads(arguments["settings"][0])
    log: TextIO = sys.stderr
    try:
        log = log_path.open("w", buffering=1, encoding="utf-8", errors="backslashreplace")
        print(STARTED + name, file=log)
        _run(stage, Job(arguments, settings, name, log))
    except Exception as error:
        message = ERROR + " ".join(_explain(error, name, log).splitlines())
        try:
            print(message, file=log)
        except OSError:
            print(message, file=sys.stderr)
        return 1
    finally:
        if log is not sys.stderr:
            with suppress(OSError):
                log.close()
    return 0


def _run(stage: str, job: Job) -> None:
    start = time.monotonic()
    gc.disable()  # imports make many objects and no garbage
    run = import_module(f"clusterlasso.stages.{stage}").run
    gc.freeze()
    gc.enable()
    imports = time.monotonic() - start
    with showing_progress(job.name, job.log):
        run(job)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    seconds = time.monotonic() - start
    print(f"{FINISHED}{seconds:.2f} s, imports {imports:.2f} s, peak {peak:.0f} MB", file=job.log)


def explain(error: BaseException) -> str | None:
    """The message for a fault that is not ours."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return f"out of memory{detail}. Allow more, or keep fewer features with 'filter'."
    if isinstance(error, OSError) and error.errno in _FULL:
        return (
            f"{error.filename or 'a result'} could not be written: the disk is full or a quota is "
            f"reached ({error.strerror}). Free some space and run again."
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    return None


def _explain(error: Exception, name: str, log: TextIO) -> str:
    if message := explain(error):
        return message if isinstance(error, InputError) else f"{name}: {message}"
    with suppress(OSError):
        traceback.print_exception(error, file=log)
    return (
        f"{name}: {type(error).__name__}: {error}. This is a fault of clusterlasso; please report "
        f"it with the details in {log.name}."
    )
