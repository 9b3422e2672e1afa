"""Draw the figures and write the page of one screen."""

from collections.abc import Iterable

import msgspec

from clusterlasso.notes import Notes
from clusterlasso.pipeline.job import Job
from clusterlasso.records.screen import Screen
from clusterlasso.report.canvas import Drawing, publish
from clusterlasso.report.finding_figures import finding_figures
from clusterlasso.report.gene_figures import gene_figures
from clusterlasso.report.labels import shortened
from clusterlasso.report.locus_wording import flag_warnings
from clusterlasso.report.model_figures import model_figures
from clusterlasso.report.pages import render
from clusterlasso.report.prediction import held_out_drawing
from clusterlasso.report.results import Results
from clusterlasso.report.screen_page import screen_context
from clusterlasso.report.study_figures import study_figures
from clusterlasso.report.wording import answer_of
from clusterlasso.settings.records import Dataset
from clusterlasso.storage.atomic import write_bytes, write_text
from clusterlasso.storage.records import load


def run(job: Job) -> None:
    results, screen = Results.load(job.paths), load(Screen, job.path("screen"))
    groups: dict[str, Iterable[Drawing]] = {
        "of_genes": gene_figures(results),
        "of_findings": finding_figures(results, screen),
        "of_study": study_figures(results, screen.verdict),
        "of_prediction": [held_out_drawing(results.response, screen)],
        "of_models": model_figures(results, screen),
    }
    figures = {name: publish(drawings, job.path("figures")) for name, drawings in groups.items()}
    answer, settings = answer_of(results, screen), job.settings(Dataset)
    job.tell(Notes(warnings=flag_warnings(results)))
    title = f"{shortened(results.response.name, 80)} in {shortened(settings.name, 80)}"
    context = screen_context(results, screen, answer) | figures
    write_text(job.path("page"), render("screen.html", title=title, settings=settings, **context))
    write_bytes(job.path("answer"), msgspec.json.encode(answer))
