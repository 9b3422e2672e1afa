"""Link all reports from one page."""

import csv
from pathlib import Path
from typing import Any

from clusterlasso.files import write_text
from clusterlasso.job import Job
from clusterlasso.report.pages import render


def run(job: Job) -> None:
    write_index(job.path("page"), job.settings["pages"], job.settings["ready"])


def write_index(path: Path, pages: list[dict[str, Any]], ready: list[str]) -> None:
    """Pages whose folder is not `ready` are listed as failed."""
    entries = []
    for page in pages:
        entry = page | {"ready": page["folder"] in ready}
        if entry["ready"] and "response" in page:
            with (path.parent / page["folder"] / "models.tsv").open(encoding="utf-8") as file:
                models = csv.DictReader(file, delimiter="\t")
                entry["model"] = next(row for row in models if row["recommended"] == "True")
        entries.append(entry)
    write_text(path, render("index.html", title="clusterlasso results", entries=entries))
