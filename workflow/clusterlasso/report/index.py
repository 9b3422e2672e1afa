"""The page that links all reports, with each one's answer and what they share."""

from itertools import groupby
from pathlib import Path

from clusterlasso.report.answer import Answer, Page
from clusterlasso.report.pages import render
from clusterlasso.report.section import Brief
from clusterlasso.storage.atomic import write_text

Found = tuple[Page, int, Brief]  # with its number in its report


def write_index(path: Path, pages: list[Page]) -> None:
    """Pages that are not ready are listed as failed."""
    answers = {page.folder: page.answer(path.parent) for page in pages if page.ready}
    by_dataset = groupby(pages, lambda page: page.dataset)
    shared = [group for _, its_pages in by_dataset for group in _shared(list(its_pages), answers)]
    context = {"entries": pages, "answers": answers, "shared": shared}
    write_text(path, render("index.html", title="clusterlasso results", **context))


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
