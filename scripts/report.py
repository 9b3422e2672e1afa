"""Draw the figures and write the page of one screen."""

from clusterlasso.pipeline.job import Job
from clusterlasso.records.screen import Screen
from clusterlasso.report.canvas import publish
from clusterlasso.report.figures import screen_figures
from clusterlasso.report.labels import shortened
from clusterlasso.report.pages import render
from clusterlasso.report.results import Results
from clusterlasso.report.screen_page import screen_context
from clusterlasso.settings.records import Dataset
from clusterlasso.storage.atomic import write_text
from clusterlasso.storage.records import load


def run(job: Job) -> None:
    results, screen = Results.load(job.paths), load(Screen, job.path("screen"))
    figures = publish(screen_figures(results, screen), job.path("figures"))
    context, settings = screen_context(results, screen), job.settings(Dataset)
    title = f"{shortened(results.response.name, 80)} in {shortened(settings.name, 80)}"
    page = render("screen.html", title=title, figures=figures, settings=settings, **context)
    write_text(job.path("page"), page)
