"""How much of a response's variance lies between groups of dependent samples."""

import numpy as np
from scipy.sparse import csr_array

_CONSTANT_IN_GROUPS = 100.0  # a ratio from which a group is in effect one sample
_RATIOS_TRIED = np.geomspace(1e-4, 10 * _CONSTANT_IN_GROUPS, 71)  # ten to a decade
_NEGLIGIBLE_EXCESS = 0.1  # that the groups add to the variance of the largest one's mean


def membership(groups: np.ndarray) -> csr_array:
    """Z: samples × groups, with a 1 for each sample's group. `groups` count from 0."""
    return csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))


def group_ratio(y: np.ndarray, groups: np.ndarray) -> float:
    """The groups' variance ρ in units of the noise's, by restricted maximum likelihood with an
    intercept alone. 0 if it would not matter, and infinite if y hardly varies within groups."""
    sizes, ratios = np.bincount(groups), _RATIOS_TRIED[:, None]
    if sizes.max() == 1 or len(sizes) < 3 or not y.any():
        return 0.0
    means = np.bincount(groups, y) / sizes
    precisions = sizes / (1 + ratios * sizes)  # of the groups' means
    intercept = (precisions @ means / precisions.sum(axis=1))[:, None]
    within = np.square(y - means[groups]).sum()
    between = (precisions * (means - intercept) ** 2).sum(axis=1)
    log_determinant = np.log1p(ratios * sizes).sum(axis=1) + np.log(precisions.sum(axis=1))
    deviance = log_determinant + (len(y) - 1) * np.log(within + between)
    ratio = float(_RATIOS_TRIED[np.argmin(deviance)])
    if ratio >= _CONSTANT_IN_GROUPS:
        return np.inf  # differences within groups would say that no feature has an effect
    return ratio if ratio * sizes.max() > _NEGLIGIBLE_EXCESS else 0.0
