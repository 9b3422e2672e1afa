"""Variances moderated by empirical Bayes (Smyth 2004), robustly (after Phipson et al. 2016).

A gene's true variance has a scaled inverse χ² prior with d₀ degrees of freedom about s₀². Its
observed variance s², on d degrees of freedom, is then s₀² times an F(d, d₀) variable. The test
uses (d₀s₀² + d s²) / (d₀ + d) in place of s², with d₀ + d degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import betaln, digamma, fdtr, fdtrc

from clusterlasso.statistics.lowess import lowess

_FEWEST_GENES = 10  # with fewer, each keeps the variance that it has
# The shares of the smallest and largest variances that the prior's fit knows only to be so.
_CENSORED_LOW, _CENSORED_HIGH = 0.05, 0.1
_PRIOR_DF_RANGE = (0.1, 1000.0)  # beyond 1000, all genes have in effect one variance
_SMALLEST_VARIANCE = 1e-5  # of the median; a gene that is constant in each class has 0


class Moderated(NamedTuple):
    variances: np.ndarray
    df: np.ndarray


def moderate(variances: np.ndarray, df: np.ndarray, means: np.ndarray | None = None) -> Moderated:
    """With `means`, s₀² follows a trend in them. A gene without degrees of freedom gets s₀²."""
    known = df > 0
    if np.count_nonzero(variances[known]) < _FEWEST_GENES:
        return Moderated(variances, df.astype(float))
    floor = _SMALLEST_VARIANCE * np.median(variances[variances > 0])
    observed, observed_df = np.maximum(variances[known], floor), df[known]
    trend = np.ones(len(df))
    if means is not None:
        # log s² is too small on average, and more so on fewer degrees of freedom.
        unbiased = np.log(observed) - digamma(observed_df / 2) + np.log(observed_df / 2)
        trend = np.exp(lowess(means[known], unbiased).at(means))
    scale, typical_df = _fit_prior(observed / trend[known], observed_df)
    prior, prior_df = scale * trend, np.full(len(df), typical_df)
    prior_df[known] *= _chance_of_being_typical(observed / prior[known], observed_df, typical_df)
    squares = prior_df * prior
    squares[known] += observed_df * observed
    return Moderated(squares / (prior_df + df), np.minimum(prior_df + df, df.sum()))


def _fit_prior(variances: np.ndarray, df: np.ndarray) -> tuple[float, float]:
    """s₀² and d₀ by maximum likelihood, with both tails censored so that outliers do not count."""
    low, high = np.quantile(variances, [_CENSORED_LOW, 1 - _CENSORED_HIGH])
    inside = (low <= variances) & (variances <= high)
    middle, half_df = variances[inside], df[inside] / 2
    tallies = [df[inside], df[variances < low], df[variances > high]]
    middle_dfs, low_dfs, high_dfs = (np.unique(part, return_counts=True) for part in tallies)

    def negative_log_likelihood(logarithms: np.ndarray) -> float:
        scale, prior_df = np.exp(logarithms)
        odds = 2 * half_df * middle / (prior_df * scale)
        total = half_df @ np.log(odds) - (half_df + prior_df / 2) @ np.log1p(odds)
        total -= middle_dfs[1] @ betaln(middle_dfs[0] / 2, prior_df / 2)
        total += low_dfs[1] @ np.log(fdtr(low_dfs[0], prior_df, low / scale) + 1e-300)
        total += high_dfs[1] @ np.log(fdtrc(high_dfs[0], prior_df, high / scale) + 1e-300)
        return -total / len(variances)

    start = np.log([np.median(variances), 4.0])
    bounds = [(start[0] - 20, start[0] + 20), np.log(_PRIOR_DF_RANGE)]
    options = {"initial_simplex": start + np.array([[0, 0], [0.5, 0], [0, 1]]), "xatol": 1e-6}
    found = minimize(
        negative_log_likelihood, start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return float(np.exp(found.x[0])), float(np.exp(found.x[1]))


def _chance_of_being_typical(ratios: np.ndarray, df: np.ndarray, prior_df: float) -> np.ndarray:
    """The prior's share of genes with so large a variance, over the observed share.

    A hypervariable gene would otherwise borrow a small variance from the rest, and become a hit.
    """
    expected = fdtrc(df, prior_df, ratios)
    order = np.argsort(expected, kind="stable")
    chances = np.minimum(expected[order] / ((np.arange(len(order)) + 0.5) / len(order)), 1)
    # A larger variance is never the more typical one.
    return np.minimum.accumulate(chances[::-1])[::-1][np.argsort(order)]
