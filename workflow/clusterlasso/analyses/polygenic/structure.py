"""Whether a response follows the population's structure, and what is left without that."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc, ndtri

from clusterlasso.records.dataset import Design
from clusterlasso.records.screen import Mixture, Structure
from clusterlasso.solver.mixture.fit import fit_mixture
from clusterlasso.statistics.adjusted import Adjusted
from clusterlasso.statistics.problem import Problem
from clusterlasso.statistics.structure import structure_scores

_LEVEL = 0.001  # of both tests, so that a cohort seldom gets advice that it does not need
_LEAST_SHARE = 0.01  # of the variance. In a biobank far less is significant
# Biparental families have a few segments on each chromosome, and unrelated people thousands.
_SEGMENT_SHARE_OF_FAMILIES = 0.25


def followed_structure(
    problem: Problem, design: Design, chromosomes: np.ndarray, mixture: Mixture, seed: int
) -> Structure | None:
    """By the F test of the components, for the class that follows them most."""
    contrasts = [Adjusted.of(part) for part in problem.contrasts()]
    scores, segment_share = structure_scores(contrasts[0], chromosomes)
    if not (count := scores.shape[1]):
        return None
    axes, responses = np.linalg.qr(scores)[0], np.array([data.y for data in contrasts])
    share = float(np.square(responses @ axes).sum(axis=1).max() / len(axes))
    freedom = len(axes) - len(contrasts[0].basis) - count
    statistic = share / count * freedom / max(1 - share, 1e-12)
    if share < _LEAST_SHARE or not fdtrc(count, freedom, statistic) * len(contrasts) <= _LEVEL:
        return None
    y, predicted = (rows - rows @ axes @ axes.T for rows in (responses, mixture.scores))
    lengths = np.linalg.norm(y, axis=1) * np.linalg.norm(predicted, axis=1)
    correlation = ((y * predicted).sum(axis=1) / np.maximum(lengths, 1e-12)).max()
    adjusted = replace(problem, covariates=np.column_stack([problem.covariates, axes]))
    return Structure(
        components=count,
        share=share,
        heritability=fit_mixture(adjusted, design.folds % 2, design.grouping, seed).heritability,
        predicts_within=bool(correlation * freedom**0.5 > -ndtri(_LEVEL)),
        are_families=segment_share < _SEGMENT_SHARE_OF_FAMILIES,
    )
