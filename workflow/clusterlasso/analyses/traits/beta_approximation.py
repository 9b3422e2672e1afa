"""A permutation p-value beyond the resolution of the permutations (Ongen et al. 2016).

The least of m independent p-values has the distribution Beta(1, m). Among correlated variants a
beta distribution still fits. It fits best if the p-values are computed with the degrees of freedom
that make its first shape 1, which also allows for a trait that is not normal.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaincinv, digamma, polygamma

_LEAST_FREEDOM, _MOST_FREEDOM = 0.05, 4.0  # as multiples of the tests'
_NEWTON_STEPS, _TOLERANCE = 50, 1e-8
_RISK = 1e-3  # that the permutations' own p-value exceeds its lower bound by chance
_LEAST_P, _LARGEST_P = 1e-300, 1 - 1e-12
_ENOUGH_REACHED = 100  # so many give the p-value within a tenth, without the curve's misfit
_TIE = 1e-5  # the permutations are scanned in float32
_LEAST_SPREAD = 1e-3  # of the permutations' r², relative. With less, no curve can be fitted


def reaching(r2: float, by_chance: np.ndarray) -> int:
    return int(np.count_nonzero(by_chance >= r2 * (1 - _TIE)))


def adjusted_p_value(r2: float, by_chance: np.ndarray, freedom: int) -> float:
    """That the largest r² of a window reaches `r2`, from its values in the permutations."""
    count, reached = len(by_chance), reaching(r2, by_chance)
    if reached >= _ENOUGH_REACHED or by_chance.std() <= _LEAST_SPREAD * by_chance.mean():
        return (reached + 1) / (count + 1)

    def log_first_shape(log_freedom: float) -> float:
        return np.log(_shapes_by_moments(_p_values(by_chance, np.exp(log_freedom)))[0])

    bounds = np.log(freedom * np.array([_LEAST_FREEDOM, _MOST_FREEDOM]))
    has_root = log_first_shape(bounds[0]) * log_first_shape(bounds[1]) < 0
    effective = np.exp(brentq(log_first_shape, *bounds, xtol=1e-3)) if has_root else freedom
    shapes = _shapes_by_likelihood(_p_values(by_chance, effective))
    fitted = betainc(*shapes, _p_values(np.array(r2), effective))
    # Where the curve does not fit, as for a trait of few values, the permutations still bound it.
    bound = betaincinv(reached, count - reached + 1, _RISK) if reached else _LEAST_P
    return float(max(fitted, bound))


def _p_values(r2: np.ndarray, freedom: float) -> np.ndarray:
    """Of the t-test: 1 − r² has the distribution Beta(freedom / 2, 1 / 2)."""
    return betainc(freedom / 2, 0.5, np.maximum(1 - r2, 0)).clip(_LEAST_P, _LARGEST_P)


def _shapes_by_moments(values: np.ndarray) -> np.ndarray:
    mean = values.mean()
    total = mean * (1 - mean) / max(values.var(), _LEAST_P) - 1
    return np.array([mean, 1 - mean]) * max(total, _TOLERANCE)


def _shapes_by_likelihood(values: np.ndarray) -> np.ndarray:
    """Newton's method on ψ(a) − ψ(a + b) = mean log x, and ψ(b) − ψ(a + b) = mean log(1 − x)."""
    shapes = _shapes_by_moments(values)
    mean_logs = np.array([np.log(values).mean(), np.log1p(-values).mean()])
    for _ in range(_NEWTON_STEPS):
        score = mean_logs - digamma(shapes) + digamma(shapes.sum())
        information = np.diag(polygamma(1, shapes)) - polygamma(1, shapes.sum())
        step = np.linalg.lstsq(information * np.outer(shapes, shapes), score * shapes)[0]
        shapes = shapes * np.exp(step.clip(-1, 1))  # in the logarithms, which keeps them positive
        if np.abs(step).max() < _TOLERANCE:
            break
    return shapes
