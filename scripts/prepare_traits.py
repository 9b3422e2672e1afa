"""Read a dataset's many traits, and give them their covariates, groups and places."""

from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.options import TraitOptions
from clusterlasso.preparation.samples.join import current_variables
from clusterlasso.preparation.traits.build import build_traits
from clusterlasso.records.dataset import Components, Genes, Relatives
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, load_any, save


@workers()
def run(job: Job) -> None:
    features, options = Features(job.path("features")), job.settings(TraitOptions)
    traits = build_traits(
        job.path("given"),
        options,
        features.catalogue,
        current_variables(features.roster, features.parameters.reading, [*features.samples]),
        load(Relatives, job.path("relatives")),
        next((load(Components, path).scores for path in job.paths("components")), None),
        load_any(Genes, job.paths("genes")),
        Notes(),
    )
    save(traits, job.path("traits"), options)
    job.tell(traits)
