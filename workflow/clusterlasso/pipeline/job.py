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
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, TextIO, TypeVar

import msgspec
from threadpoolctl import threadpool_limits

from clusterlasso.errors import InputError, explain
from clusterlasso.notes import Noted, audit_lines
from clusterlasso.pipeline.memory import Memory
from clusterlasso.pipeline.receipts import cache_of, leave_receipt, read_order, withdraw_receipt
from clusterlasso.progress import keep_lines_whole, showing_progress

STARTED, FINISHED, WARNING, ERROR = "started: ", "finished: ", "warning: ", "error: "
_BENCHMARK = ".benchmark.txt"  # beside the log
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Job:
    """A rule's inputs and outputs, by their names."""

    files: dict[str, list[str]]
    name: str
    log: TextIO
    prefix: str = ""  # of the names that `paths` and `mark` look for

    def path(self, name: str) -> Path:
        return Path(self.files[name][0])

    def paths(self, name: str) -> list[Path]:
        return list(map(Path, self.files.get(self.prefix + name, [])))

    def mark(self, name: str) -> Any:
        return read_order(self.path("settings")).marks.get(self.prefix + name, [None])[0]

    def settings(self, kind: type[Settings]) -> Settings:
        return msgspec.convert(read_order(self.path("settings")).settings, kind)

    @property
    def extra(self) -> Any:
        return read_order(self.path("settings")).extra

    def depth(self, name: str) -> int:
        """The folders between the results and this output."""
        return len(self.path(name).relative_to(cache_of(self.path("settings")).parent).parts) - 1

    @property
    def memory(self) -> Memory:
        return Memory(cache_of(self.path("settings")).parent)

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
    return _script(scripts / f"{Path(files['settings'][0]).stem}.py")


@cache
def _script(path: Path) -> Callable[[Job], None]:
    gc.disable()  # imports make many objects and no garbage
    run = runpy.run_path(str(path))["run"]
    gc.freeze()
    gc.enable()
    return run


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
    start, cpu_start = time.monotonic(), time.process_time()
    run = preload(scripts, argv)
    threadpool_limits(int(job.files["threads"][0]))  # BLAS may have been loaded for another job
    imports = time.monotonic() - start
    withdraw_receipt(job.path("settings"))
    with showing_progress(job.name, job.log):
        run(job)
    outputs = [path for name in job.files["outputs"] for path in job.paths(name)]
    inputs = [path for name in job.files["inputs"] for path in job.paths(name)]
    benchmark = job.path("log").with_suffix(_BENCHMARK)  # Snakemake counts its date too
    leave_receipt(job.path("settings"), inputs, [*outputs, benchmark])
    units_in_a_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_in_a_megabyte
    times = f"{time.monotonic() - start:.2f} s, imports {imports:.2f} s"
    cpu = time.process_time() - cpu_start
    print(f"{FINISHED}{times}, peak {peak:.0f} MB, CPU {cpu:.2f} s", file=job.log)
    if "forked" in job.files:
        _write_benchmark(benchmark, time.monotonic() - start, cpu, peak)


def _write_benchmark(path: Path, seconds: float, cpu: float, peak: float) -> None:
    """In Snakemake's format. It would measure the command that stands in for a forked job."""
    figures = {"s": f"{seconds:.2f}", "h:m:s": str(timedelta(seconds=int(seconds)))}
    figures |= {"max_rss": f"{peak:.2f}", "max_vms": "NA", "max_uss": "NA", "max_pss": "NA"}
    figures |= {"io_in": "NA", "io_out": "NA", "mean_load": "NA"}
    figures["cpu_time"] = f"{cpu:.2f}"
    rows = ("\t".join(row) + "\n" for row in (figures, figures.values()))
    path.write_text("".join(rows))


def _explain(error: Exception, name: str, log: TextIO) -> str:
    if message := explain(error):
        return message if isinstance(error, InputError) else f"{name}: {message}"
    with suppress(OSError):
        traceback.print_exception(error, file=log)
    return (
        f"{name}: {type(error).__name__}: {error}. This is a fault of clusterlasso; please report "
        f"it with the details in {log.name}."
    )
