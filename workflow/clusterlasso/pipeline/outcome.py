"""The last lines of a run: the answers, or why jobs failed."""

import atexit
import os
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from clusterlasso.errors import counted, explain
from clusterlasso.pipeline import stopping
from clusterlasso.pipeline.folders import pages
from clusterlasso.pipeline.job import ERROR, FINISHED, STARTED
from clusterlasso.pipeline.reasons import State, explain_reruns, note_state
from clusterlasso.report.answer import Answer, Page
from clusterlasso.settings.study import Study

if TYPE_CHECKING:  # it imports Snakemake
    from clusterlasso.pipeline.plan import Plan

_MOST_LISTED = 10  # reports, and causes of failure, so that they fit on a screen
NO_CAUSE = "left no cause"
announced: list[str] = []
planned: list["Outcome"] = []  # for a dry run, which calls none of the handlers


class Outcome:
    """Prints at exit, so that Snakemake's own closing lines come first."""

    def __init__(self, plan: "Plan") -> None:
        self.plan, self.study, self.logs = plan, plan.study, plan.results / "logs"
        self.earlier: dict[Path, int] = {}
        planned.append(self)

    def begin(self) -> None:
        self.earlier = self._log_times()
        show([*filter(None, [self.reruns()])], sys.stderr)
        note_state(self.plan.memory, self._state())
        stopping.stop_on_signals()

    def reruns(self) -> str:
        has_any = self.plan.orders.has_reruns
        return explain_reruns(self.plan.memory, self._state()) if has_any else ""

    def _state(self) -> State:
        return State.of(self.study, self.plan.memory, self.plan.orders.code)

    def succeed(self) -> None:
        stopping.ignore_signals()
        self.plan.orders.settle_dates()
        announce(report_lines(self.study), sys.stdout)

    def fail(self) -> None:
        from clusterlasso.report.index import write_index

        stopping.ignore_signals()
        self.plan.orders.settle_dates()
        results, listed = self.study.results, pages(self.study)
        logs = [log for log, time in self._log_times().items() if time != self.earlier.get(log)]
        endings = {log: log.read_text("utf-8", "replace").splitlines() for log in logs}
        cause_of = {log: _cause(lines) for log, lines in endings.items()}
        failed = [log.parent.relative_to(self.logs) for log, cause in cause_of.items() if cause]
        causes = list(dict.fromkeys(filter(None, cause_of.values())))
        pending = [*map(Path, self.plan.orders.pending)]
        try:
            (self.logs / "index.complete").unlink(missing_ok=True)
            for page in listed:
                page.has_failed = _is_within(page.folder, failed)
                last = "sections" if "/screens/" in page.folder else "report"
                ending = endings.get(self.logs / page.folder / f"{last}.log")
                is_done = _has_finished(ending) or not _is_within(page.folder, pending)
                page.ready = is_done and not page.has_failed and self._finish(page, listed, failed)
            write_index(results / "index.html", listed, has_failed=True)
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
        """Whether it has a report. One that waits for a second cohort does without."""
        from clusterlasso.report.frame import write_report

        results = self.study.results
        report, contents = results / page.folder / "report.html", page.log_file(results, "sections")
        cohorts = [other for other in listed if page.folder == other.replicates]
        sound = [other for other in cohorts if not _is_within(other.folder, failed)]
        is_behind = contents.is_file() and not (
            report.is_file() and report.stat().st_mtime_ns >= contents.stat().st_mtime_ns
        )
        if is_behind or (sound != cohorts and contents.is_file()):
            sections = (
                other.log_file(results, "replication")
                for other in (page, *sound)
                if other.replicates
            )
            write_report(
                report,
                len(report.relative_to(results).parts) - 1,
                page.log_file(results, "answer"),
                contents,
                [*filter(Path.is_file, sections)],
            )
        return report.is_file()

    def _log_times(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in sorted(self.logs.rglob("*.log"))}


def _has_finished(log: list[str] | None) -> bool:
    return bool(log and log[-1].startswith(FINISHED))


def _is_within(folder: str, others: list[Path]) -> bool:
    """Within one of them, which may lack some of its swept values."""
    parts = folder.split("/")
    return any(
        other.parts[0] == parts[0] and {*other.parts} <= {*parts} for other in others if other.name
    )


def report_lines(study: Study) -> list[str]:
    """Each response's answer, as its report begins, and that report's path."""
    listed, lines = pages(study), list[str]()
    if is_long := len(listed) > _MOST_LISTED:
        answers = filter(None, (page.answer(study.results) for page in listed))
        verdicts = Counter(answer.verdict for answer in answers).most_common()
        lines += ["", *(f"{counted(count, 'screen')}: {verdict}" for verdict, count in verdicts)]
    for page in [] if is_long else listed:
        if (report := study.results / page.folder / "report.html").is_file():
            if answer := page.answer(study.results):
                lines += ["", *_answer_lines(page, answer)]
            lines.append(f"Report: {report.absolute()}")
    if len(listed) != 1 and (index := study.results / "index.html").is_file():
        lines += ["", *[f"Summary: {index.absolute().with_name('summary.tsv')}"] * is_long]
        lines.append(f"Index: {index.absolute()}")
    return lines


def _answer_lines(page: Page, answer: Answer) -> list[str]:
    lines = [f"{page.name}: {answer.verdict} {answer.evidence}"]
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
