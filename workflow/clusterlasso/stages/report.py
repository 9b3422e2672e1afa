"""Draw the figures and write the page of one screen."""

from clusterlasso.files import write_text
from clusterlasso.job import Job
from clusterlasso.report.canvas import publish
from clusterlasso.report.figures import screen_figures
from clusterlasso.report.pages import render
from clusterlasso.report.screen_page import screen_context
from clusterlasso.results import Results
from clusterlasso.store import Screen


def run(job: Job) -> None:
    results, screen = Results.load(job.paths), Screen.load(job.path("screen"))
    figures = publish(screen_figures(results, screen), job.path("figures"))
    context = screen_context(results, screen, job.settings)
    write_text(job.path("page"), render("screen.html", figures=figures, **context))
