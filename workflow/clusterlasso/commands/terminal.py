"""What a run shows: Snakemake's lines go to a log, and the terminal gets their gist."""

import logging
import os
import re
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from clusterlasso.pipeline import stopping
from clusterlasso.pipeline.job import WARNING
from clusterlasso.pipeline.reasons import RERUN
from clusterlasso.progress import COMPILING, keep_lines_whole

_END = "\0\n"  # a job that outlives the run may keep the pipe open
_FIRST_WAIT = 10.0  # seconds to a plain line. It doubles, so that hours take few lines
_REDRAW_SECONDS = 0.25
_LAST_LINES = 25  # a screenful, shown when no job has told why the run failed


class Terminal:
    """With `verbose`, it shows every line. No closed pipe or full disk may stop the run."""

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self.log = Path(".snakemake", "log", time.strftime("%Y-%m-%dT%H%M%S.clusterlasso.log"))
        self.warnings: list[str] = []
        self.last_lines = deque[str](maxlen=_LAST_LINES)
        self._done, self._total, self._step, self._compiling = 0, 0, "", False
        self._start, self._over, self._lock = time.monotonic(), threading.Event(), threading.Lock()
        self._bar: Any = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Takes over standard output and error, which the jobs inherit."""
        sys.stdout.flush()
        keep_lines_whole()
        self.log.parent.mkdir(parents=True, exist_ok=True)
        (source, sink), kept = os.pipe(), [os.dup(1), os.dup(2)]
        self._screen = stopping.screen = os.fdopen(kept[1], "w", errors="backslashreplace")
        threads = [
            threading.Thread(target=self._read, args=(source,), daemon=True),
            threading.Thread(target=self._tick, daemon=True),
        ]
        for thread in threads:
            thread.start()
        for number in (1, 2):
            os.dup2(sink, number)
        try:
            yield
        finally:
            sys.stdout.flush()
            for number, original in enumerate(kept, 1):
                os.dup2(original, number)
            os.write(sink, _END.encode())
            self._over.set()
            for thread in threads:
                thread.join()
            with suppress(OSError):
                if self._bar is not None:
                    self._bar.close()
            if self._total and not self.verbose:
                self._say(self._state())

    def _read(self, source: int) -> None:
        with open(source, errors="replace") as lines:
            for line in lines:
                if line.endswith(_END):
                    return
                with suppress(OSError), self.log.open("a", encoding="utf-8") as log:
                    log.write(line)
                with suppress(OSError), self._lock:
                    self._take(line.rstrip())

    def _take(self, line: str) -> None:
        self.last_lines.append(line)
        if line.startswith(WARNING):
            self.warnings.append(line.removeprefix(WARNING).partition(": ")[2])
        if self.verbose or line.startswith(RERUN):
            self._say(line)
        elif step := re.fullmatch(r"(.+: [\d,]+( of [\d,]+)?) after \d+ s", line):
            self._step = step[1]
        elif line == COMPILING and not self._compiling:
            self._compiling = True
            self._say(line)

    def follow(self, record: logging.LogRecord) -> bool:
        """A filter for Snakemake's logger, which lets all pass. Handlers would be removed."""
        from snakemake_interface_logger_plugins.common import LogEvent

        fields = vars(record)
        with suppress(OSError), self._lock:
            if fields.get("event") == LogEvent.PROGRESS:
                self._done, self._total, self._step = fields["done"], fields["total"], ""
            elif fields.get("event") == LogEvent.RUN_INFO and not self._total:
                self._total = fields.get("stats", {}).get("total", 0)
                if self._total and not self.verbose:
                    self._begin()
        return True

    def say_if_idle(self) -> None:
        """After a run that has succeeded."""
        if not (self._total or self.verbose):
            self._say("Nothing to be done: all results are up to date.")

    def _begin(self) -> None:
        if not self._screen.isatty():
            return self._say(f"Running {self._total:,} steps. The log is {self.log}")
        from tqdm import tqdm

        form = "{n_fmt} of {total_fmt} steps |{bar:24}| {elapsed} {desc}"
        self._bar = tqdm(total=self._total, file=self._screen, bar_format=form, leave=False)
        return None

    def _tick(self) -> None:
        due = _FIRST_WAIT
        while not self._over.wait(_REDRAW_SECONDS) and not self.verbose:
            with suppress(OSError), self._lock:
                if self._bar is not None:
                    self._bar.n, self._bar.total = self._done, self._total
                    self._bar.set_description_str(self._step)
                elif self._total and (seconds := time.monotonic() - self._start) >= due:
                    due = 2 * seconds
                    self._say(self._state() + (f" ({self._step})" if self._step else ""))

    def _state(self) -> str:
        seconds = time.monotonic() - self._start
        return f"{self._done:,} of {self._total:,} steps done after {seconds:,.0f} s"

    def _say(self, line: str) -> None:
        with suppress(OSError):
            if self._bar is not None:
                self._bar.clear()
            print(line, file=self._screen, flush=True)
