"""What every job shares: its arguments, threads and log, and one clear message if it fails."""

import gc
import os
import resource
import runpy
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO, TypeVar

import msgspec
from threadpoolctl import threadpool_limits

from clusterlasso.errors import InputError, explain
from clusterlasso.notes import Noted, audit_lines
from clusterlasso.progress import keep_lines_whole, showing_progress

STARTED, FINISHED, WARNING, ERROR = "started: ", "finished: ", "warning: ", "error: "
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Job:
    """A rule's inputs and outputs, by their names."""

    files: dict[str, list[str]]
    name: str
    log: TextIO

    def path(self, name: str) -> Path:
        return Path(self.files[name][0])

    def paths(self, name: str) -> list[Path]:
        return list(map(Path, self.files.get(name, [])))

    def settings(self, kind: type[Settings]) -> Settings:
        _code, settings = msgspec.json.decode(self.path("settings").read_bytes())
        return msgspec.convert(settings, kind)

    def tell(self, notes: Noted) -> None:
        """Facts and the audit go to the log. Warnings go to the terminal too."""
        for line in (*notes.facts, *audit_lines(notes.audit)):
            print(line, file=self.log)
        for warning in notes.warnings:
            for stream in (self.log, sys.stderr):
                print(f"{WARNING}{self.name}: {warning}", file=stream)


def preload(scripts: Path, argv: list[str]) -> Callable[[Job], None]:
    """`run` of the script that the settings' file is named after."""
    files = _by_name(argv)
    for library in _THREAD_SETTINGS:  # before NumPy is imported
        os.environ[f"{library}_NUM_THREADS"] = files["threads"][0]
    gc.disable()  # imports make many objects and no garbage
    run = runpy.run_path(str(scripts / f"{Path(files['settings'][0]).stem}.py"))["run"]
    gc.freeze()
    gc.enable()
    return run


def preload_for_forks(scripts: Path, argv: list[str]) -> None:
    """Also what each fork would otherwise repeat at its first compiled function."""
    preload(scripts, argv)
    if compiled := sys.modules.get("clusterlasso.numerics.compiled"):
        compiled.start_compiler()


def _by_name(argv: list[str]) -> dict[str, list[str]]:
    files: dict[str, list[str]] = {}
    for word in argv:
        if word.startswith("--"):
            values = files.setdefault(word[2:], [])
        else:
            values.append(word)
    return files


def run_job(scripts: Path, argv: list[str]) -> int:
    """Gives the exit status."""
    keep_lines_whole()
    files = _by_name(argv)
    log_path = Path(files["log"][0])
    name = log_path.with_suffix("").as_posix().rpartition("/logs/")[2].replace("/screens/", "/")
    log: TextIO = sys.stderr
    try:
        log = log_path.open("w", buffering=1, encoding="utf-8", errors="backslashreplace")
        print(STARTED + name, file=log)
        _run(scripts, argv, Job(files, name, log))
    except Exception as error:
        message = " ".join(_explain(error, name, log).splitlines())
        try:
            print(ERROR + message, file=log)
        except OSError:
            print(f"clusterlasso: {ERROR}{message}", file=sys.stderr)
        return 1
    finally:
        if log is not sys.stderr:
            with suppress(OSError):
                log.close()
    return 0


def _run(scripts: Path, argv: list[str], job: Job) -> None:
    start = time.monotonic()
    run = preload(scripts, argv)
    threadpool_limits(int(job.files["threads"][0]))  # BLAS may have been loaded for another job
    imports = time.monotonic() - start
    with showing_progress(job.name, job.log):
        run(job)
    units_in_a_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_in_a_megabyte
    times = f"{time.monotonic() - start:.2f} s, imports {imports:.2f} s"
    print(f"{FINISHED}{times}, peak {peak:.0f} MB, CPU {time.process_time():.2f} s", file=job.log)


def _explain(error: Exception, name: str, log: TextIO) -> str:
    if message := explain(error):
        return message if isinstance(error, InputError) else f"{name}: {message}"
    with suppress(OSError):
        traceback.print_exception(error, file=log)
    return (
        f"{name}: {type(error).__name__}: {error}. This is a fault of clusterlasso; please report "
        f"it with the details in {log.name}."
    )
