"""Report the recall of each method in a simulation."""

from clusterlasso.files import write_records, write_text
from clusterlasso.job import Job
from clusterlasso.report.canvas import publish
from clusterlasso.report.pages import render
from clusterlasso.report.simulation_figures import planted_figures
from clusterlasso.simulation.summaries import recall_curves, recall_summary
from clusterlasso.store import Simulation


def run(job: Job) -> None:
    simulations = [Simulation.load(path) for path in job.paths("runs")]
    summary = recall_summary(simulations)
    write_records(job.path("summary"), summary)
    write_records(job.path("curves"), recall_curves(simulations, ["scenario"]))
    page = render(
        "simulation.html",
        title=f"What can be detected in {job.settings['dataset']}",
        settings=job.settings,
        data=simulations[0].setting,
        summary=summary,
        warnings=dict.fromkeys(warning for one in simulations for warning in one.warnings),
        figures=publish(planted_figures(simulations), job.path("figures")),
    )
    write_text(job.path("page"), page)
