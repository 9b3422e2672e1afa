"""A guard against evidence that rests on a few samples.

Rare cases among a rare allele's carriers, or one outlier in both a gene and the response, give a z
statistic far larger than the normal model allows for.
"""

import numpy as np

from clusterlasso.numerics.tilting import Cumulants, Tilting, bisect

_DECISIVE_Z = 4.5  # about what a finding needs
_TOLERATED = 2.0  # skewed genes with true effects give this much, and should not lose by it
# θ√n is the z that a tilt gives under the normal model. The decisive one is sought between these.
_LEAST_NORMAL_Z, _LARGEST_NORMAL_Z = 0.2, 4 * _DECISIVE_Z
_BISECTIONS = 8  # of the logarithm, so to 2%


def tail_penalties(rows: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Δ of docs/model.md (17): for each row, by how much the normal model overstates the log odds
    where the evidence for a positive correlation becomes decisive. Rows and y have variance 1.

    The true tail is Cramér's rate, for residuals that are drawn from the values of y.
    """
    tilting, root_n = Tilting(rows, Cumulants.of(y)), np.full(len(rows), np.sqrt(len(y)))
    theta = bisect(
        lambda theta: tilting.rate(theta) > _DECISIVE_Z**2 / 2,
        _LEAST_NORMAL_Z / root_n,
        _LARGEST_NORMAL_Z / root_n,
        _BISECTIONS,
    )
    return np.maximum(tilting.z(theta) ** 2 / 2 - tilting.rate(theta) - _TOLERATED, 0.0)
