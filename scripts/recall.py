"""Report the recall of each method in a simulation."""

from clusterlasso.analyses.simulation.figures import planted_figures
from clusterlasso.analyses.simulation.summaries import recall_curves, recall_summary
from clusterlasso.pipeline.job import Job
from clusterlasso.records.simulation import Simulation
from clusterlasso.report.canvas import publish
from clusterlasso.report.pages import write_page
from clusterlasso.settings.records import Simulations
from clusterlasso.storage.records import load
from clusterlasso.storage.tables import write_records, write_table


def run(job: Job) -> None:
    simulations = [load(Simulation, path) for path in job.paths("runs")]
    summary, settings = recall_summary(simulations), job.settings(Simulations)
    write_records(job.path("summary"), summary)
    write_table(job.path("curves"), recall_curves(simulations, ["scenario"]))
    write_page(
        job.path("page"),
        job.depth("page"),
        "analyses/simulation/simulation.html",
        title=f"What can be detected in {settings.dataset}",
        settings=settings,
        data=simulations[0].setting,
        summary=summary,
        warnings=dict.fromkeys(warning for one in simulations for warning in one.warnings),
        figures=publish(planted_figures(simulations), job.path("figures")),
    )
