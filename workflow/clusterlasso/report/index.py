"""The page that links all reports."""

import csv
from pathlib import Path

from msgspec import Struct

from clusterlasso.storage.atomic import write_text


class Page(Struct):
    """A report has a title, or else a dataset and a response."""

    folder: str  # within the results
    owner: str  # the folder of the dataset whose files it needs, or "paper"
    title: str = ""
    dataset: str = ""
    response: str = ""
    ready: bool = True


def write_index(path: Path, pages: list[Page]) -> None:
    """Pages that are not ready are listed as failed."""
    from clusterlasso.report.pages import render  # the Snakefile needs `Page` alone

    models = {}
    for page in pages:
        if page.ready and page.response:
            with (path.parent / page.folder / "models.tsv").open(encoding="utf-8") as file:
                rows = csv.DictReader(file, delimiter="\t")
                models[page.folder] = next(row for row in rows if row["recommended"] == "True")
    write_text(
        path, render("index.html", title="clusterlasso results", entries=pages, models=models)
    )
