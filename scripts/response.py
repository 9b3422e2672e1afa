"""Code one response and its covariates, and decide its design."""

from clusterlasso.design.relatives import Sketch
from clusterlasso.notes import Notes
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.options import ResponseOptions
from clusterlasso.preparation.response.build import build_response
from clusterlasso.preparation.response.leaks import refuse_copies, refuse_namesake
from clusterlasso.preparation.samples.join import current_variables
from clusterlasso.records.dataset import Components, Relatives
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.features import Features
from clusterlasso.storage.records import load, save


def run(job: Job) -> None:
    features, options = Features(job.path("features")), job.settings(ResponseOptions)
    roster, components = features.roster, job.paths("components")
    variables = current_variables(roster, features.parameters.reading, [*features.samples])
    found = load(Components, components[0]) if components else None
    relatives = load(Relatives, job.path("relatives"))
    sketch = None if features.genotypes else lambda: Sketch.of(features.blocks(), genotypes=False)
    scores = found.scores if found else None
    assay = None if features.genotypes else StoredAssay(job.path("assay"))
    response = build_response(variables, options, scores, relatives, Notes(), sketch, assay)
    response.facts += found.facts if found else []
    refuse_namesake(options.response.outcomes, variables, features.names, roster)
    if not features.genotypes:  # a SNP may truly determine a trait
        refuse_copies(features.blocks(), features.names, response, roster.path)
    save(response, job.path("response"), options)
    job.tell(response)
