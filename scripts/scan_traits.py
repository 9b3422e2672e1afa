"""Find the lead and the p-value of each trait of a group."""

from clusterlasso.analyses.traits.options import TraitPart
from clusterlasso.analyses.traits.scan import scan_trait
from clusterlasso.analyses.traits.windows import Windows
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.progress import progress
from clusterlasso.records.dataset import Kinship
from clusterlasso.records.traits import TraitMatrix, TraitTests
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


@workers()
def run(job: Job) -> None:
    options, traits = job.settings(TraitPart), load(TraitMatrix, job.path("traits"))
    kinship = load(Kinship, job.path("kinship")).root
    windows = Windows(Features(job.path("features")), traits, kinship, options.window)
    chosen, tests = range(len(traits.names))[options.part.share], []
    with progress("traits", len(chosen)) as advance:
        for trait in chosen:
            tests.append(scan_trait(windows, trait, options.permutations, options.part.seed))
            advance(1)
    save(TraitTests(tests=tests), job.path("part"), options)
