"""The last lines of a run: where the reports are, or why jobs failed."""

import atexit
import sys
from pathlib import Path
from typing import TextIO

from clusterlasso.errors import explain
from clusterlasso.pipeline import stopping
from clusterlasso.pipeline.folders import pages
from clusterlasso.pipeline.job import ERROR, FINISHED, STARTED
from clusterlasso.report.index import write_index
from clusterlasso.settings.study import Study

_MOST_LISTED = 10
_announced = False


class Outcome:
    """Prints at exit, so that Snakemake's own closing lines come first."""

    def __init__(self, study: Study) -> None:
        self.study, self.logs = study, study.results / "logs"
        self.earlier: dict[Path, int] = {}

    def begin(self) -> None:
        self.earlier = self._log_times()
        stopping.stop_on_signals()

    def succeed(self) -> None:
        stopping.ignore_signals()
        announce(report_lines(self.study), sys.stdout)

    def fail(self) -> None:
        stopping.ignore_signals()
        results, listed = self.study.results, pages(self.study)
        logs = [log for log, time in self._log_times().items() if time != self.earlier.get(log)]
        endings = {log: log.read_text("utf-8", "replace").splitlines() for log in logs}
        failed = [
            log.parent.relative_to(self.logs)
            for log, lines in endings.items()
            if not lines or not lines[-1].startswith(FINISHED)
        ]
        for page in listed:
            spoilt = any(Path(page.folder).is_relative_to(own) for own in failed if own.name)
            page.ready = (results / page.folder / "report.html").is_file() and not spoilt
        causes = list(dict.fromkeys(filter(None, map(_cause, endings.values()))))
        try:
            (self.logs / "index.complete").unlink(missing_ok=True)
            write_index(results / "index.html", listed)
        except OSError as error:
            causes = causes or [explain(error) or str(error)]
        lines = ["", "The run failed. What had finished is kept; running again does the rest."]
        if stopping.received:
            lines[-1] = stopping.message()
        elif not causes:
            causes = ["no job left a cause. See the messages above, or the scheduler's log."]
        ready = [page.folder for page in listed if page.ready]
        lines += [f"Finished: {results / folder}/report.html" for folder in ready[:_MOST_LISTED]]
        lines += [f"clusterlasso: error: {cause}" for cause in causes[:_MOST_LISTED]]
        announce(lines, sys.stderr)

    def _log_times(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in sorted(self.logs.rglob("*.log"))}


def report_lines(study: Study) -> list[str]:
    reports = [study.results / page.folder / "report.html" for page in pages(study)]
    index = [study.results / "index.html"] if len(reports) != 1 else []
    shown = [path for path in (*reports[:_MOST_LISTED], *index) if path.is_file()]
    return [f"{'Index' if path in index else 'Report'}: {path.absolute()}" for path in shown]


def announce(lines: list[str], stream: TextIO) -> None:
    """Only the first call counts."""
    global _announced
    if lines and not _announced:
        _announced = True
        atexit.register(print, *lines, sep="\n", file=stream)


def _cause(lines: list[str]) -> str | None:
    """Only what a log shows. An empty one is of a job that never started, as in a failed group."""
    if lines and lines[-1].startswith(ERROR):
        return lines[-1].removeprefix(ERROR)
    if not lines or lines[-1].startswith(FINISHED) or stopping.received:
        return None
    return (
        f"{lines[0].removeprefix(STARTED)} ended before it had finished, and left no cause. "
        "Snakemake's message above, or the scheduler's log, says how it ended."
    )
