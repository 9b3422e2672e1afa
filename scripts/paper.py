"""Set our figures beside the published ones."""

from clusterlasso.analyses.simulation.figures import paper_figures
from clusterlasso.analyses.simulation.summaries import paper_cells, recall_curves
from clusterlasso.pipeline.job import Job
from clusterlasso.records.simulation import Illustrations, Simulation
from clusterlasso.report.canvas import publish
from clusterlasso.report.pages import write_page
from clusterlasso.settings.records import Paper
from clusterlasso.storage.records import load
from clusterlasso.storage.tables import write_records, write_table


def run(job: Job) -> None:
    simulations = [load(Simulation, path) for path in job.paths("runs")]
    illustrations = load(Illustrations, job.path("illustrations"))
    cells = paper_cells(simulations)
    write_records(job.path("cells"), cells)
    write_table(job.path("curves"), recall_curves(simulations, ["scenario", "sigma"]))
    write_page(
        job.path("page"),
        job.depth("page"),
        "analyses/simulation/paper.html",
        title="The paper's numerical results, beside ours",
        settings=job.settings(Paper),
        cells=cells,
        within=sum(abs(cell.difference) <= 2 for cell in cells),
        partitions={one.setting.scenario[0]: one.setting for one in simulations},
        panels=illustrations.panels,
        warnings=[warning for one in simulations for warning in one.warnings],
        figures=publish(paper_figures(simulations, illustrations), job.path("figures")),
    )
