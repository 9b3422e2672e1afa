"""The last lines of a run: the answers, or why jobs failed."""

import atexit
import os
import sys
from pathlib import Path
from typing import TextIO

from clusterlasso.errors import explain
from clusterlasso.pipeline import stopping
from clusterlasso.pipeline.folders import pages
from clusterlasso.pipeline.job import ERROR, FINISHED, STARTED
from clusterlasso.report.answer import Answer, Page
from clusterlasso.settings.study import Study

_MOST_LISTED = 10  # reports, and causes of failure, so that they fit on a screen
NO_CAUSE = "left no cause"
announced: list[str] = []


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
        from clusterlasso.report.index import write_index

        stopping.ignore_signals()
        results, listed = self.study.results, pages(self.study)
        logs = [log for log, time in self._log_times().items() if time != self.earlier.get(log)]
        endings = {log: log.read_text("utf-8", "replace").splitlines() for log in logs}
        failed = [
            log.parent.relative_to(self.logs)
            for log, lines in endings.items()
            if not lines or not lines[-1].startswith(FINISHED)
        ]
        causes = list(dict.fromkeys(filter(None, map(_cause, endings.values()))))
        try:
            (self.logs / "index.complete").unlink(missing_ok=True)
            for page in listed:
                page.ready = not _is_within(page.folder, failed) and self._finish(
                    page, listed, failed
                )
            write_index(results / "index.html", listed)
        except OSError as error:
            causes = causes or [explain(error) or str(error)]
        lines = ["", "The run failed. What had finished is kept; running again does the rest."]
        if stopping.received:
            lines[-1] = stopping.message()
        elif not causes:
            causes = [f"the jobs {NO_CAUSE}. See the messages above, or the scheduler's log."]
        ready = [page.folder for page in listed if page.ready]
        lines += [f"Finished: {results / folder}/report.html" for folder in ready[:_MOST_LISTED]]
        lines += [f"clusterlasso: error: {cause}" for cause in causes[:_MOST_LISTED]]
        announce(lines, sys.stderr)

    def _finish(self, page: Page, listed: list[Page], failed: list[Path]) -> bool:
        """Whether it has a report. One that has waited for a failed second cohort does without."""
        from clusterlasso.report.frame import write_report

        results = self.study.results
        report, contents = results / page.folder / "report.html", page.log_file(results, "sections")
        cohorts = [other for other in listed if page.folder == other.replicates]
        sound = [other for other in cohorts if not _is_within(other.folder, failed)]
        if sound != cohorts and contents.is_file():
            sections = (
                other.log_file(results, "replication")
                for other in (page, *sound)
                if other.replicates
            )
            write_report(
                report,
                page.log_file(results, "answer"),
                contents,
                [*filter(Path.is_file, sections)],
            )
        return report.is_file()

    def _log_times(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in sorted(self.logs.rglob("*.log"))}


def _is_within(folder: str, failed: list[Path]) -> bool:
    return any(Path(folder).is_relative_to(other) for other in failed if other.name)


def report_lines(study: Study) -> list[str]:
    """Each response's answer, as its report begins, and that report's path."""
    listed, lines = pages(study), list[str]()
    for page in listed:
        if (report := study.results / page.folder / "report.html").is_file():
            if answer := page.answer(study.results):
                lines += ["", *_answer_lines(page, answer)]
            lines.append(f"Report: {report.absolute()}")
    if len(listed) != 1 and (index := study.results / "index.html").is_file():
        lines += ["", f"Index: {index.absolute()}"]
    return lines


def _answer_lines(page: Page, answer: Answer) -> list[str]:
    lines = [f"{page.response} in {page.dataset}: {answer.verdict} {answer.evidence}"]
    for headline in answer.headlines:
        title = f"{headline.title}:" * bool(headline.title)
        lines.append(" ".join(filter(None, [title, headline.text, headline.lead_title])))
        lines += [*(f"  {lead}" for lead in headline.leads), *headline.remarks]
    return list(filter(None, [*lines, answer.advice]))


def announce(lines: list[str], stream: TextIO) -> None:
    """Only the first call counts."""
    if lines and not announced:
        announced.extend(lines)
        atexit.register(show, lines, stream)


def show(lines: list[str], stream: TextIO) -> None:
    """Whoever has closed the pipe wants no more."""
    try:
        print(*lines, sep="\n", end="\n" * bool(lines), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _cause(lines: list[str]) -> str | None:
    """Only what a log shows. An empty one is of a job that never started, as in a failed group."""
    if lines and lines[-1].startswith(ERROR):
        return lines[-1].removeprefix(ERROR)
    if not lines or lines[-1].startswith(FINISHED) or stopping.received:
        return None
    return (
        f"{lines[0].removeprefix(STARTED)} ended before it had finished, and {NO_CAUSE}. "
        "Snakemake's message above, or the scheduler's log, says how it ended."
    )
