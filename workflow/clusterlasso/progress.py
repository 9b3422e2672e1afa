"""Progress of long steps: a bar on a terminal, plain lines in a log, nothing in library use."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

QUIET_SECONDS = 5.0
LINE_SECONDS = 15.0
_name: str | None = None


def show_progress(name: str | None) -> None:
    """Report progress from now on under this name, or stop with None."""
    global _name
    _name = name


@contextmanager
def progress(step: str, total: int | None) -> Iterator[Callable[[int], Any]]:
    """Gives a function to call, from any thread, with each amount of work done."""
    if _name is None:
        yield lambda amount: None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=f"{_name}: {step}", total=total, delay=QUIET_SECONDS, leave=False) as bar:
            yield bar.update
    else:
        yield _Lines(f"{_name}: {step}", total).advance


class _Lines:
    def __init__(self, label: str, total: int | None) -> None:
        self.label, self.total, self.done = label, total, 0
        self.start = time.monotonic()
        self.due = self.start + QUIET_SECONDS
        self.lock = threading.Lock()

    def advance(self, amount: int) -> None:
        with self.lock:
            self.done += amount
            now = time.monotonic()
            if now >= self.due:
                self.due = now + LINE_SECONDS
                share = f"{self.done:,}" + (f" of {self.total:,}" if self.total else "")
                print(f"{self.label}: {share} after {now - self.start:.0f} s", file=sys.stderr)
