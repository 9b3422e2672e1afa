"""A response's findings and loci, with their flags."""

from collections.abc import Sequence

import numpy as np

from clusterlasso.analyses.fine_mapping.declaration import FindingOptions
from clusterlasso.analyses.fine_mapping.findings.flags import add_flags
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.sampling import Plans, Posteriors, sample_contrasts
from clusterlasso.clustering.windows import ColumnSource
from clusterlasso.records.dataset import Response
from clusterlasso.records.screen import Findings, Mixture
from clusterlasso.statistics.kinship import root_for
from clusterlasso.statistics.problem import Problem


def fine_map(
    features: ColumnSource,
    response: Response,
    options: FindingOptions,
    mixture: Mixture | None = None,
    kinship: np.ndarray | None = None,
    plans: Plans | None = None,
    parts: Sequence[Posteriors] = (),
) -> Findings:
    """`kinship` is the root of the dataset's. The others are as for `sample_contrasts`."""
    if not response.design.folds.size:
        unknown = np.full(features.shape[1], np.nan)
        return Findings(
            findings=[], fdr=options.fdr, inclusion=unknown, background_share=np.nan, scores=unknown
        )
    problem = Problem.of_response(features, response, plans.moments if plans else ())
    groups, sites, matrix = response.design.dependent_units, features.sites, problem.matrix
    needs_kinship = not plans or len(plans.stretches) < len(plans.products)
    root = root_for(matrix, response.samples, kinship) if needs_kinship else np.empty((0, matrix.n))
    contrasts = sample_contrasts(
        problem,
        groups,
        options.seed,
        sites,
        mixture,
        root=root,
        plans=plans,
        parts=parts,
        fdr=options.fdr,
    )
    found = select_findings(contrasts, options.fdr, sites, plotted=True)
    if sites:
        add_flags(found, features, response, [contrast.data for contrast in contrasts])
    found.warnings += filter(None, [found.imprecision()])
    return found
