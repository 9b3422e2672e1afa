"""Run one scenario of the paper at one level of noise."""

from clusterlasso.job import Job
from clusterlasso.simulation.paper import reproduce
from clusterlasso.stages.riboflavin import read_riboflavin


def run(job: Job) -> None:
    settings = {key: job.settings[key] for key in ("scenario", "sigma", "runs", "seed")}
    riboflavin = next(map(read_riboflavin, job.paths("riboflavin")), None)
    simulation = reproduce(**settings, riboflavin=riboflavin)
    simulation.save(job.path("simulation"), job.settings)
    job.tell(simulation.facts, simulation.warnings)
