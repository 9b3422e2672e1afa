"""Find the samples and the covariates that every clustering of a dataset sees."""

from msgspec import Struct

from clusterlasso.design.relatives import Sketch
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.columns import note_cohort
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.options import CohortOptions
from clusterlasso.preparation.response.cohort import build_cohort
from clusterlasso.preparation.response.columns import with_any_response
from clusterlasso.preparation.samples.join import current_variables
from clusterlasso.records.dataset import Components
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load_any, save


@workers()
def run(job: Job) -> None:
    features, options = Features(job.path("features")), job.settings(CohortOptions)
    variables = current_variables(features.roster, features.parameters.reading, [*features.samples])
    has_response = with_any_response(variables, job.extra)
    components = load_any(Components, job.paths("components"))
    sketch = None if features.genotypes else Sketch.of(features.blocks(), genotypes=False)
    scores = components.scores if components else None
    cohort = build_cohort(variables, has_response, options, scores, sketch)
    save(cohort, job.path("cohort"), Struct())
    note_cohort(job.memory, options, has_response.tolist())
    job.tell(cohort)
