"""The last lines of a run: where the reports are, or why jobs failed."""

import atexit
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from clusterlasso.job import ERROR, FINISHED, STARTED
from clusterlasso.pipeline.plan import Plan

_MOST_LISTED = 10
_announced = False


class Outcome:
    """Prints at exit, so that Snakemake's own closing lines come first."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.logs = plan, plan.results / "logs"
        self.earlier: dict[Path, int] = {}

    def begin(self) -> None:
        self.earlier = self._log_times()

    def succeed(self) -> None:
        announce(report_lines(self.plan), sys.stdout)

    def fail(self) -> None:
        causes: dict[str, list[Path]] = {}
        for log, written in self._log_times().items():
            if written != self.earlier.get(log) and (cause := _cause(log)):
                causes.setdefault(cause, []).append(log)
        failed = [log.parent.relative_to(self.logs) for logs in causes.values() for log in logs]
        ready = [
            page["folder"]
            for page in self.plan.pages()
            if (self.plan.results / page["folder"] / "report.html").is_file()
            and not any(
                Path(page["folder"]).is_relative_to(folder) for folder in failed if folder.name
            )
        ]
        with suppress(OSError):  # the disk may be the cause
            from clusterlasso.stages.index import write_index

            Path(self.plan.index_mark).unlink(missing_ok=True)
            write_index(self.plan.results / "index.html", self.plan.pages(), ready)
        lines = ["", "The run failed. What had finished is kept; running again does the rest."]
        lines += [
            f"Finished: {self.plan.results / folder}/report.html" for folder in ready[:_MOST_LISTED]
        ]
        lines += [f"clusterlasso: error: {cause}" for cause in list(causes)[:_MOST_LISTED]]
        if not causes:
            lines.append(
                "No job left a cause: see Snakemake's message above, and check disk space."
            )
        announce(lines, sys.stderr)

    def _log_times(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in sorted(self.logs.rglob("*.log"))}


def report_lines(plan: Plan) -> list[str]:
    reports = [plan.results / page["folder"] / "report.html" for page in plan.pages()]
    index = [plan.results / "index.html"] if len(reports) != 1 else []
    shown = [path for path in (*reports[:_MOST_LISTED], *index) if path.is_file()]
    return [f"{'Index' if path in index else 'Report'}: {path.absolute()}" for path in shown]


def announce(lines: list[str], stream: TextIO) -> None:
    """Only the first call counts."""
    global _announced
    if lines and not _announced:
        _announced = True
        atexit.register(print, *lines, sep="\n", file=stream)


def _cause(log: Path) -> str | None:
    lines = log.read_text("utf-8", "replace").splitlines()
    if not lines:
        return f"{log} could not be written: the disk is probably full. Free some space."
    if lines[-1].startswith(ERROR):
        return lines[-1].removeprefix(ERROR)
    if lines[-1].startswith(FINISHED):
        return None
    return (
        f"{lines[0].removeprefix(STARTED)} was stopped from outside, most often for lack of "
        "memory or time. Run again with more, for instance '--retries 2' on a cluster."
    )
