"""Fit and cross-validate the whole-genome model."""

from clusterlasso.analyses.options import Seeded
from clusterlasso.analyses.polygenic.structure import followed_structure
from clusterlasso.analyses.polygenic.tables import heritability_table
from clusterlasso.numerics.threads import workers
from clusterlasso.pipeline.job import Job
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Mixture
from clusterlasso.solver.fitting import as_record, skipped
from clusterlasso.solver.mixture.calibration import validate_mixture
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.solver.options import MIXTURE
from clusterlasso.statistics.problem import Problem
from clusterlasso.storage.features import Features
from clusterlasso.storage.fits import save_fit
from clusterlasso.storage.records import load, save
from clusterlasso.storage.tables import write_table


@workers()
def run(job: Job) -> None:
    features, response = Features(job.path("features")), load(Response, job.path("response"))
    options, problem = job.settings(Seeded), Problem.of_response(features, response)
    mixture, fit = Mixture(), skipped(MIXTURE, MIXTURE)
    if (folds := response.design.folds).size:
        mixture = fit_mixture(problem, folds, response.design.grouping, options.seed)
        if features.sites:
            mixture.structure = followed_structure(
                problem, response.design, features.sites[0], mixture, options.seed
            )
        fit = as_record(validate_mixture(problem, mixture, folds), MIXTURE, MIXTURE, None)
    fit.coding = response.coding(features.details.checksum)
    save(mixture, job.path("mixture"), options)
    save_fit(fit, job.path("fit"), options, features.names)
    write_table(job.path("table"), heritability_table(mixture, response.family))
