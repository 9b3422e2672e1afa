"""The samples and covariates that all of a dataset's responses share, for its clusterings."""

import numpy as np

from clusterlasso.design.outlying import outlying_samples
from clusterlasso.design.relatives import Sketch
from clusterlasso.errors import counted, examples
from clusterlasso.notes import Notes
from clusterlasso.preparation.options import CohortOptions
from clusterlasso.preparation.response.build import MIN_SAMPLES
from clusterlasso.preparation.response.covariates import (
    covariate_terms,
    read_covariates,
    term_values,
)
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.records.dataset import Cohort, Term


def build_cohort(
    variables: Variables,
    has_response: np.ndarray,
    options: CohortOptions,
    components: np.ndarray | None,
    sketch: Sketch | None,
) -> Cohort:
    """`sketch` is that of an expression matrix. Each response says more of the covariates."""
    covariates = read_covariates(variables, options.covariates, options.categorical, Notes())
    rows = np.flatnonzero(np.all([has_response, *(v.present for v in covariates.values())], axis=0))
    if len(rows) < MIN_SAMPLES:  # no response can be screened, and each says so
        everyone = np.arange(len(has_response))
        return Cohort(samples=everyone, covariates=np.empty((len(everyone), 0)))
    terms = covariate_terms(covariates, options.categorical, rows, Notes())
    terms += [Term(component=k) for k in range(0 if components is None else components.shape[1])]
    values = term_values(terms, variables, components)[rows]
    far = outlying_samples(sketch.standardised()[rows], values) if sketch else rows[:0]
    adjusted = ", with the covariates taken out" * bool(terms)
    facts = [f"The features were clustered in {counted(len(rows) - len(far), 'sample')}{adjusted}."]
    if far.size:
        names = examples(variables.samples[row] for row in rows[far])
        facts.append(f"Far from all other samples, and so left out of the clusterings: {names}.")
    return Cohort(samples=np.delete(rows, far), covariates=np.delete(values, far, 0), facts=facts)
