"""Many tests at once: their false discovery rate, and how far they are from chance."""

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri

SELECTION_Z = 2.0  # by which chance may have raised a z that was selected: the winner's curse
_LEAST_P = 1e-300  # keeps χ² and z finite


def q_values(p_values: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's (1995), among the m that are not NaN. In rising order of p,
    qᵢ is the least pⱼ · m / j over j ≥ i."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    q = np.full(len(p_values), np.nan)
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q


def null_share(p_values: np.ndarray) -> float:
    """Storey's (2002) estimate of the share of tests without an effect, which tends to be too high.
    Half of those have p > ½. The one that is added keeps a few tests from giving 0."""
    tested = p_values[~np.isnan(p_values)]
    return min(2 * (np.count_nonzero(tested > 0.5) + 1) / max(tested.size, 1), 1.0)


def signed_z(effects: np.ndarray, p_values: np.ndarray) -> np.ndarray:
    """The normal deviate that has each two-sided p-value, with its effect's sign."""
    return -np.sign(effects) * ndtri(np.maximum(p_values, _LEAST_P) / 2)


def inflation(p_values: np.ndarray) -> float | None:
    """Genomic control's λ (Devlin and Roeder 1999): the median χ² over that without effects."""
    tested = p_values[~np.isnan(p_values)]
    if not tested.size:
        return None
    return float(chdtri(1, max(np.median(tested), _LEAST_P)) / chdtri(1, 0.5))


def least_q(p_values: np.ndarray) -> float:
    """Simes's (1986) p-value for the hypothesis that no test has an effect."""
    return float(np.nanmin(q_values(p_values), initial=1.0))


def deflated(p_values: np.ndarray) -> np.ndarray:
    """By genomic control: each χ² is divided by the `inflation`, if that is over 1."""
    return chdtrc(1, chdtri(1, np.maximum(p_values, _LEAST_P)) / max(inflation(p_values) or 1, 1))
