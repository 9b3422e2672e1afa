"""Run the paper's four illustrations, and trace ρ on its designs."""

from clusterlasso.clustering.canonical import cluster_canonical
from clusterlasso.job import Job
from clusterlasso.matrix import standardised
from clusterlasso.simulation.illustrations import illustrate
from clusterlasso.simulation.paper import BLOCKS, fixed_design
from clusterlasso.stages.riboflavin import read_riboflavin
from clusterlasso.store import Illustrations


def run(job: Job) -> None:
    seed = job.settings["seed"]
    designs = {f"Design {name}": fixed_design(name, seed) for name in BLOCKS}
    if job.paths("riboflavin"):
        designs["Riboflavin"] = read_riboflavin(job.path("riboflavin"))
    found = {name: cluster_canonical(standardised(X)) for name, X in designs.items()}
    Illustrations(
        panels=[panel for name in "abcd" for panel in illustrate(name, seed)],
        rho_paths={name: {"path": own.path, "cut": own.cut} for name, own in found.items()},
    ).save(job.path("output"), job.settings)
