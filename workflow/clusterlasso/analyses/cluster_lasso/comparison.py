"""Comparisons between cross-validated models."""

from collections.abc import Sequence

import numpy as np

from clusterlasso.statistics.metrics import mean_and_error

_NOTABLE_EXCESS = 0.1  # of the rival's error


def coarsest_near_best(errors: Sequence[float], ses: Sequence[float], sizes: Sequence[int]) -> int:
    """The paper's rule: of the models within one standard error of the best, the one whose
    partition has the fewest clusters (`sizes`). Ties go to the lower error."""
    best = int(np.argmin(errors))
    near = [k for k, error in enumerate(errors) if error <= errors[best] + ses[best]]
    return min(near, key=lambda k: (sizes[k], errors[k]))


def clearly_worse(losses: np.ndarray, rival_losses: np.ndarray, folds: np.ndarray) -> bool:
    """By more than a tenth, the rival's standard error, and twice that of the difference."""
    excess, excess_se = mean_and_error(losses - rival_losses, folds)
    rival_error, rival_se = mean_and_error(rival_losses, folds)
    return bool(excess > max(_NOTABLE_EXCESS * rival_error, rival_se, 2 * excess_se))
