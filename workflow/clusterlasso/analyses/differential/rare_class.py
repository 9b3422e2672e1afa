"""The best gene's test among shuffled labels, for a class of few samples beside many.

A t test's far tail presumes normal values. Real genes have stray samples, and a class of three
that holds one stands out by chance far more often than that tail allows.
"""

import numpy as np
from scipy.linalg import orth
from scipy.special import fdtrc

from clusterlasso.analyses.differential.comparison import Comparison
from clusterlasso.notes import Notes
from clusterlasso.records.differential import LEVEL
from clusterlasso.statistics.moderation import moderate

_FEW, _SMALL_SHARE = 10, 0.2  # a class of fewer units than both is rare
_SHUFFLES, _AT_ONCE = 999, 100


def shuffled_p_value(comparison: Comparison, notes: Notes) -> float:
    """Westfall and Young's (1993) for the largest moderated F, or 0 if no class is rare."""
    model, sizes = comparison.layout.model, np.bincount(comparison.classes)
    if not 0 < sizes.min() < min(_FEW, _SMALL_SHARE * sizes.sum()):
        return 0.0
    null, values = model.without_response, comparison.values(comparison.tested)
    fits = null.fit(values, comparison.sample_weights[:, None])
    noise = moderate(fits.variances, fits.residual_df, np.nanmean(values, axis=0))
    roots = np.sqrt(comparison.sample_weights)[:, None]
    scaled = np.nan_to_num(fits.residuals * roots / np.sqrt(noise.variances * noise.df + 1e-300))
    rng, terms = np.random.default_rng(0), null.fit(model.terms).residuals
    orders = [np.arange(len(terms)), *(rng.permutation(len(terms)) for _ in range(_SHUFFLES))]
    df, largest = orth(terms).shape[1], []
    for start in range(0, len(orders), _AT_ONCE):
        shuffled = np.hstack([terms[order] for order in orders[start : start + _AT_ONCE]])
        adjusted = null.fit(shuffled, comparison.sample_weights[:, None]).residuals * roots
        bases = [
            np.linalg.svd(one, full_matrices=False)[0][:, :df]
            for one in np.hsplit(adjusted, adjusted.shape[1] // terms.shape[1])
        ]
        shares = np.square(np.hstack(bases).T @ scaled).reshape(len(bases), df, -1).sum(axis=1)
        largest += shares.max(axis=1).clip(max=1 - 1e-12).tolist()
    best, rest = np.array(largest), np.median(noise.df) - df
    bonferroni = scaled.shape[1] * fdtrc(df, rest, best / df / (1 - best) * rest)
    if (rate := np.mean(bonferroni[1:] <= LEVEL)) > 2 * LEVEL:
        notes.warn(
            f"The class {comparison.response.classes[sizes.argmin()]!r} has only {sizes.min()} of "
            f"{sizes.sum():,} samples, so the genes' q-values are too small: with shuffled labels, "
            f"some gene passes in about {rate:.0%} of tries. The verdict allows for that. Check "
            "that a gene differs in all samples of that class before you follow it up."
        )
    return float(np.mean(best >= best[0] * (1 - 1e-9)))
