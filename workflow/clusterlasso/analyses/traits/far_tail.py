"""The p-value of a trait whose few large values can all fall on a rare allele's carriers.

The largest r² of its permutations then has a far tail that no beta distribution follows.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from clusterlasso.analyses.traits.beta_approximation import reaching
from clusterlasso.numerics.tilting import Cumulants
from clusterlasso.statistics.feature_tests.p_values import saddlepoint_log_p

_ENOUGH_REACHED = 20  # so many give the p-value within about a quarter
_MOST_ROUNDS = 64  # each of as many permutations as were asked for
_RAREST = 256  # variants, by their kurtosis, which make the far tail
_APPROXIMATED = 32  # of those, evenly spaced, which stand for all in the saddlepoint tails
_HEAVIER = 10  # times than the normal tail, for some variant, from which the curve is not trusted


def far_p_value(
    r2: float,
    by_chance: np.ndarray,
    rarest: Callable[[int], np.ndarray],
    errors: np.ndarray,
    permuted: Callable[[], np.ndarray],
) -> float:
    """0 unless the tail is heavy. `rarest` gives so many variants, as rows of variance 1, and
    `permuted` more permutations of the `errors`, as rows of length 1.

    It permutes until enough reach `r2` (Besag and Clifford 1991). Beyond what that can resolve, the
    sum of the variants' saddlepoint tails stands in, which errs on the large side.
    """
    reached, count = reaching(r2, by_chance), len(by_chance)
    if reached >= _ENOUGH_REACHED:
        return 0.0
    rows, z = rarest(_RAREST), np.sqrt(r2 * len(errors))
    cumulants = Cumulants.of((errors - errors.mean()) / errors.std())
    some = rows[:: -(-len(rows) // _APPROXIMATED)]
    log_tails = saddlepoint_log_p(some, cumulants, np.full(len(some), z))
    if log_tails.max() < np.log(2 * _HEAVIER) + log_ndtr(-z):
        return 0.0
    bound, most = float(np.exp(log_tails).mean() * len(rows)), _MOST_ROUNDS * count
    while reached < _ENOUGH_REACHED and count < most and bound * most > 1:
        largest = np.abs(rows @ permuted().T).max(axis=0) ** 2 / len(errors)
        reached, count = reached + reaching(r2, largest), count + len(largest)
    return (reached + 1) / (count + 1) if reached else min(bound, 1 / (count + 1))
