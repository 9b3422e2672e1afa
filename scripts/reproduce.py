"""Run one scenario of the paper at one level of noise."""

from clusterlasso.analyses.simulation.options import Reproduction
from clusterlasso.analyses.simulation.paper import reproduce, riboflavin_design
from clusterlasso.pipeline.job import Job
from clusterlasso.readers.expression.riboflavin import read_riboflavin
from clusterlasso.storage.records import save


def run(job: Job) -> None:
    options, given = job.settings(Reproduction), job.paths("riboflavin")
    simulation = reproduce(options, riboflavin_design(read_riboflavin(given[0])) if given else None)
    save(simulation, job.path("simulation"), options)
    job.tell(simulation)
