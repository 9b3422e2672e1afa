"""All that one response says of the genes and their modules, with what a reader should check."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.analyses.differential.genes import differential_tests
from clusterlasso.analyses.differential.modules import module_tests
from clusterlasso.analyses.differential.rare_class import shuffled_p_value
from clusterlasso.analyses.differential.review import review
from clusterlasso.design.normalised import AssaySource
from clusterlasso.limits import LINKED_FEATURES
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.records.dataset import Cohort, Response, Term, Tree
from clusterlasso.records.differential import Differential, Modules
from clusterlasso.records.screen import Association
from clusterlasso.statistics.feature_tests.regression import associate_each
from clusterlasso.statistics.multiplicity import inflation
from clusterlasso.statistics.problem import Problem

_SHOWN = 40  # genes or modules in the heat map
_MARKERS = 4  # of each clump. They are ranked by a mean of their change and their t, on log scales


@workers()
def analyse(
    source: AssaySource,
    response: Response,
    samples: Sequence[str],
    tree: Tree | None = None,
) -> tuple[Differential, Modules]:
    """`samples` name the rows of the assay. `tree` is the dataset's, if it `has_the_design_of` its
    cohort."""
    notes = Notes()
    comparison, clumps = review(source, response, samples, notes)
    genes = differential_tests(comparison)
    genes.units, model = comparison.layout.unit_of_sample, comparison.layout.model
    genes.sample_variances = comparison.sample_variances
    genes.sample_weights = comparison.sample_weights
    genes.shown = genes.order[:_SHOWN]
    values = comparison.values(genes.shown)
    genes.profiles = (model.without_response.fit(values).residuals + 0 * values).T
    if clumps is not None:
        describe_clumps(genes, comparison, clumps)
    genes.shuffled_p = shuffled_p_value(comparison, notes)
    genes.facts, genes.warnings = notes.facts, notes.warnings

    modules, representatives = module_tests(comparison, genes, tree)
    modules.shown = modules.leading[:_SHOWN]
    modules.profiles = representatives[:, modules.shown].T
    if len(modules.labels) > LINKED_FEATURES:
        modules.facts.append(
            f"Modules were made of the {LINKED_FEATURES:,} most variable features. Each of the "
            "others is a module of one."
        )
    return genes, modules


def has_the_design_of(cohort: Cohort, response: Response) -> bool:
    """Whether the modules are made of the same samples and covariates as the clusterings."""
    design = response.design
    is_same = np.array_equal(cohort.samples, response.samples) and not response.strata
    return (
        is_same and not design.comparison and np.array_equal(cohort.covariates, design.covariates)
    )


def effects_on_response(
    problem: Problem, response: Response, genes: Differential, screened: np.ndarray
) -> Association:
    """The response regressed on each screened gene. The p-values are those of the tests of genes,
    since that regression's fail in small and paired studies."""
    p_value, found = genes.p_value[screened], associate_each(problem, response.design.grouping)
    found.p_value, found.q_value, found.log10_p = p_value, genes.q_value[screened], np.empty(0)
    found.inflation = inflation(p_value)
    return found


def describe_clumps(genes: Differential, comparison: Comparison, clumps: np.ndarray) -> None:
    """What marks each, and what would be left if they were a covariate."""
    genes.clumps, source, of_units = (
        clumps,
        comparison.source,
        clumps[comparison.layout.first_samples],
    )
    if genes.associated:
        adjusted = Comparison(source, _with_covariate(comparison.response, clumps))
        genes.beyond_clumps = differential_tests(adjusted).associated
        genes.due_to_clumps = not genes.beyond_clumps
    screened = source.assay.screened
    residuals = comparison.layout.model.fit(comparison.values(screened)).residuals
    for k in range(clumps.max() + 1):
        excess = residuals[of_units == k].sum(axis=0) / np.sqrt(residuals.std(axis=0) + 1e-12)
        genes.clump_markers.append(screened[np.argsort(-excess)[:_MARKERS]].tolist())


def _with_covariate(response: Response, levels: np.ndarray) -> Response:
    others = range(1, levels.max() + 1)
    design = structs.replace(
        response.design,
        covariates=np.column_stack([response.design.covariates, *(levels == k for k in others)]),
        terms=[*response.design.terms, *(Term("\0clump", str(k)) for k in others)],
    )
    return structs.replace(response, design=design)
