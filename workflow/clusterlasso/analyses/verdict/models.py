"""Do some models predict the response better than the covariates alone?

The least cross-validated error cannot answer that, because it is the least of many, and because
a feature that matches the noise by chance does so in every fold. So a signal needs two things:
evidence whose null distribution is known, and a gain that survives choosing on other folds.
"""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import structs
from scipy.special import stdtr

from clusterlasso.design.dependence import exchangeable_groups
from clusterlasso.records.dataset import Design
from clusterlasso.records.screen import Fit, Permutations, Verdict
from clusterlasso.statistics.metrics import best_on_other_folds

LEVEL = 0.05
_PERMUTATION_SHARE = 0.8  # of the level; the rest is for the test of the predictions
_RELATIVES = "replicates or relatives lie in different folds and predict each other"
_DISTORTION = "sequencing depth, composition or loading goes with the response"
_CONFOUNDING = "the covariates nearly determine the response"


def judge_models(
    fits: Iterable[Fit], permutations: Permutations, design: Design, genotypes: bool
) -> Verdict:
    """Without any model, the permutations decide."""
    found = Verdict(permutations.p_value <= LEVEL, permutations.p_value)
    if fitted := [fit for fit in fits if fit.failure is None]:
        rows = np.delete(np.arange(len(design.folds)), design.outlying.astype(int))
        groups = exchangeable_groups(design)
        found = prediction_verdict(
            np.vstack([fit.losses for fit in fitted])[:, rows],
            fitted[0].null_losses[rows],
            design.folds[rows],
            None if groups is None else groups[rows],
            len(permutations.correlation),
            permutations.p_value,
        )
    doubts = {
        _RELATIVES: design.dependent,
        _DISTORTION: design.distorted,
        _CONFOUNDING: design.confounded and not genotypes,
    }
    doubt = next((cause for cause, applies in doubts.items() if applies), "")
    if not doubt:
        return found
    p_value = max(found.p_value, permutations.beyond_kinship)
    if not found.signal or p_value <= LEVEL:
        return structs.replace(found, p_value=p_value)
    return structs.replace(
        found,
        signal=False,
        p_value=p_value,
        background_only=doubt != _CONFOUNDING,
        predictive=found.predictive and doubt != _RELATIVES,
        doubt=doubt,
    )


def prediction_verdict(
    losses: np.ndarray,
    null_losses: np.ndarray,
    folds: np.ndarray,
    groups: np.ndarray | None,
    features: int,
    permutation_p: float,
) -> Verdict:
    """`losses` is candidates × samples, out of fold, for every model and λ.

    Each fold takes its losses from the candidate that is best on the others. The test of that
    gain and the permutation test share the level, by a weighted Bonferroni correction.
    """
    honest_losses = losses[best_on_other_folds(losses, folds), np.arange(len(folds))]
    prediction_p = _prediction_p_value(null_losses - honest_losses, groups, features)
    p_value = min(permutation_p / _PERMUTATION_SHARE, prediction_p / (1 - _PERMUTATION_SHARE), 1.0)
    error, null_error = float(honest_losses.mean()), float(null_losses.mean())
    signal = p_value <= LEVEL and error < null_error
    return Verdict(signal, p_value, error, null_error, predictive=signal)


def _prediction_p_value(gains: np.ndarray, groups: np.ndarray | None, features: int) -> float:
    """Catches effects that show only jointly. The gain's t statistic is discounted twice: as the
    best of all features' by Bonferroni, and for the √2 by which shared training data widens it."""
    gains = gains if groups is None else np.bincount(groups, gains)
    if gains.std() == 0:
        return 1.0
    t = gains.mean() / gains.std(ddof=1) * math.sqrt(len(gains))
    freedom = len(gains) - 1
    bonferroni_p = 2 * features * stdtr(freedom, -t)
    widened_p = stdtr(freedom, -t / math.sqrt(2))
    return float(max(bonferroni_p, widened_p))
