"""Progress of long steps: a bar on a terminal, plain lines in a log, nothing in library use."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from io import TextIOWrapper
from typing import Any, TextIO

QUIET_SECONDS = 5.0
LINE_SECONDS = 15.0
COMPILING = (
    "Compiling the routines that this study needs, which can take a minute. They are kept for "
    "later runs. Another kind of study, such as a large cohort, may need a few more."
)
_audience: tuple[str, TextIO] | None = None
_busy = threading.Lock()


@contextmanager
def showing_progress(job: str, log: TextIO) -> Iterator[None]:
    global _audience
    _audience = job, log
    try:
        yield
    finally:
        _audience = None


def keep_lines_whole() -> None:
    """Under PYTHONUNBUFFERED a line and its end are two writes, and another job gets between."""
    if isinstance(sys.stderr, TextIOWrapper):
        sys.stderr.reconfigure(line_buffering=True, write_through=False)


@cache
def say_compiling() -> None:
    if _audience is not None:
        print(COMPILING, file=sys.stderr, flush=True)


@contextmanager
def progress(step: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call, from any thread, with each amount of work done."""
    if _audience is None or not _busy.acquire(blocking=False):  # only the outermost step shows
        yield lambda amount: None
        return
    meter = _Meter(f"{_audience[0]}: {step}", total, _audience[1])
    try:
        yield meter.advance
    finally:
        _busy.release()
        if meter.bar is not None:
            meter.bar.close()


class _Meter:
    def __init__(self, label: str, total: int | None, log: TextIO) -> None:
        self.label, self.total, self.log, self.done = label, total, log, 0
        self.start = time.monotonic()
        self.due = self.start + QUIET_SECONDS
        self.lock = threading.Lock()
        self.bar: Any = None

    def advance(self, amount: int) -> None:
        with self.lock:
            self.done += amount
            if self.bar is not None:
                self.bar.update(amount)
            now = time.monotonic()
            if now < self.due:
                return
            self.due = now + LINE_SECONDS
            share = f"{self.done:,}" + (f" of {self.total:,}" if self.total else "")
            line = f"{self.label}: {share} after {now - self.start:.0f} s"
            print(line, file=self.log, flush=True)
            if not sys.stderr.isatty():
                print(line, file=sys.stderr, flush=True)
            elif self.bar is None:
                from tqdm import tqdm

                self.bar = tqdm(desc=self.label, total=self.total, initial=self.done, leave=False)
