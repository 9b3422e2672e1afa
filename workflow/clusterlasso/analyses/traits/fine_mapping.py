"""The findings of a trait that has a QTL. Its features count within its window."""

import numpy as np

from clusterlasso.analyses.fine_mapping.findings.flags import add_flags
from clusterlasso.analyses.fine_mapping.findings.sets import select_findings
from clusterlasso.analyses.fine_mapping.posterior.contrasts import SampledContrast
from clusterlasso.analyses.fine_mapping.posterior.inference import Effort, sample_posterior
from clusterlasso.analyses.fine_mapping.posterior.priors import KINDS
from clusterlasso.analyses.fine_mapping.sampling import sample_contrasts
from clusterlasso.analyses.traits.scan import Scan
from clusterlasso.analyses.traits.windows import Window, Windows
from clusterlasso.records.dataset import Design, Response
from clusterlasso.records.screen import Findings
from clusterlasso.records.traits import TraitLocus
from clusterlasso.statistics.feature_tests.p_values import t_log_p
from clusterlasso.statistics.multiplicity import null_share

_EXPECTED_EFFECTS = 1.5  # in a window. Most genes with a QTL have one, and some a few
_LEAST_NULL_SHARE = 0.05  # of the traits. A lower estimate would rest on very few p-values
_MOST_PLOTTED = 3000  # variants. The weaker half of more are thinned


def no_effect_weight(p_values: np.ndarray) -> float:
    """Where most traits have a QTL, a trait's having one needs less proof (empirical Bayes).

    The model's prior odds of no effect are 1 / m. The weight lowers them to those that all traits'
    p-values show. It never raises them, since the q-values already guard where QTL are rare.
    """
    share = max(null_share(p_values), _LEAST_NULL_SHARE)
    return min(_EXPECTED_EFFECTS * share / (1 - share), 1.0) if share < 1 else 1.0


def fine_map(
    windows: Windows, window: Window, trait: int, fdr: float, seed: int, weight: float
) -> Findings:
    """The whole genome is screened as for any response. In a window single variants have the
    effects, over the background of the scan, and `weight` is from `no_effect_weight`."""
    data, background = window.data, window.background
    chromosomes, positions = windows.features.sites
    sites = chromosomes[window.variants], positions[window.variants]
    if windows.width is None:
        root = windows.kinship[:, window.samples]
        contrasts = sample_contrasts(
            window.problem, background.groups, seed, sites, root=root, fdr=fdr
        )
    else:
        background = background.on(background.likeliest(data.y).spectrum)
        effort = Effort.of(seed, trait)
        found = sample_posterior(data, background, effort, KINDS[:1], _EXPECTED_EFFECTS, weight)
        contrasts = [SampledContrast(data, background, 1.0, [found], found.background_share)]
    findings = select_findings(contrasts, fdr, sites)
    response = Response(
        name=windows.traits.names[trait],
        family="gaussian",
        samples=window.samples,
        y=window.problem.y,
        classes=[],
        design=Design(covariates=window.problem.covariates),
    )
    add_flags(findings, window, response, [data])
    return findings


def locus_of(windows: Windows, window: Window, trait: int, findings: Findings) -> TraitLocus:
    """The variants of the window that lie on its lead's chromosome."""
    scan = Scan(window)
    tests, freedom = scan.run(1, np.random.default_rng(0))[0], scan.freedom
    chromosomes, positions = (values[window.variants] for values in windows.features.sites)
    order = np.argsort(-np.nan_to_num(tests.statistic), kind="stable")
    is_shown = (chromosomes == chromosomes[order[0]]) & ~np.isnan(tests.statistic)
    is_shown &= (positions > 0) | (np.arange(len(order)) == order[0])
    strong, weak = np.split(order[is_shown[order]], [_MOST_PLOTTED // 2])
    shown = np.append(strong, weak[:: 2 * len(weak) // _MOST_PLOTTED + 1])
    matrix, members = window.data.matrix, [j for f in findings.findings for j in f.features]
    return TraitLocus(
        trait=trait,
        variants=window.variants[shown],
        evidence=(-t_log_p(tests.statistic[shown], freedom) / np.log(10)).round(3),
        correlations=(matrix.times(matrix.take(shown[:1]), shown)[0] / matrix.n).round(3),
        is_member=np.isin(shown, members),
    )
