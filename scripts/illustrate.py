"""Run the paper's four illustrations, and trace ρ on its designs."""

from clusterlasso.analyses.options import Seeded
from clusterlasso.analyses.simulation.illustrations import all_illustrations
from clusterlasso.analyses.simulation.paper import riboflavin_design
from clusterlasso.pipeline.job import Job
from clusterlasso.readers.expression.riboflavin import read_riboflavin
from clusterlasso.storage.records import save


def run(job: Job) -> None:
    options, given = job.settings(Seeded), job.paths("riboflavin")
    riboflavin = riboflavin_design(read_riboflavin(given[0])) if given else None
    save(all_illustrations(options.seed, riboflavin), job.path("illustrations"), options)
