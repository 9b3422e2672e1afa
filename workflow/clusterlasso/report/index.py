"""The page that links all reports, with each one's answer and what they share."""

from itertools import groupby
from pathlib import Path
from typing import Any

from clusterlasso.report.answer import Answer, Page
from clusterlasso.report.comparison import (
    Screens,
    best_model,
    error_series,
    recurring,
    summary_table,
    swept_keys,
)
from clusterlasso.report.pages import render
from clusterlasso.report.section import Brief
from clusterlasso.storage.atomic import write_text
from clusterlasso.storage.tables import write_table

Found = tuple[Page, int, Brief]  # with its number in its report
_MOST_SHARED = 300  # rows, which keeps the page small


def write_index(path: Path, pages: list[Page], has_failed: bool = False) -> None:
    """Also summary.tsv beside it, of the screens that are ready or else of those that once were."""
    answers = {page.folder: page.answer(path.parent) for page in pages if page.ready}
    of_screens = [page for page in pages if "/screens/" in page.folder]
    screens = [(page, answer) for page in of_screens if (answer := answers.get(page.folder))]
    rows = screens or [(page, old) for page in of_screens if (old := page.answer(path.parent))]
    keys, by_owner = swept_keys(pages), groupby(pages, lambda page: page.owner)
    if rows or not has_failed:
        write_table(path.with_name("summary.tsv"), summary_table(rows, keys))
    shared = [group for _, its_pages in by_owner for group in _shared(list(its_pages), answers)]
    text = render(
        "index.html",
        title="clusterlasso results",
        entries=pages,
        answers=answers,
        shared=shared[:_MOST_SHARED],
        keys=keys,
        best={page.folder: best_model(answer) for page, answer in screens},
        figures=_figures(screens, keys) if keys else [],
        recurring=recurring(screens),
    )
    write_text(path, text)


def _figures(screens: Screens, keys: list[str]) -> list[dict[str, Any]]:
    from clusterlasso.report.sweep_figure import error_figure  # Matplotlib is slow to import

    return [error_figure(key, series) for key in keys if (series := error_series(screens, key))]


def _shared(pages: list[Page], answers: dict[str, Answer | None]) -> list[list[Found]]:
    """Findings of several responses that all meet each other. Chains would join a chromosome."""
    groups: list[list[Found]] = []
    for page in pages:
        answer = answers.get(page.folder)
        for number, finding in enumerate(answer.findings if answer else [], 1):
            for group in groups:
                if all(source is not page and finding.meets(other) for source, _, other in group):
                    group.append((page, number, finding))
                    break
            else:
                groups.append([(page, number, finding)])
    return sorted((group for group in groups if len(group) > 1), key=len, reverse=True)
