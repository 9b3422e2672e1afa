"""The priors of the effects and the noise. docs/model.md, "Priors", gives each with its reason."""

from typing import NamedTuple

import numpy as np


class Kind(NamedTuple):
    """A kind of support: `size` of the `reach` features nearest to a centre. Tight if all."""

    size: int
    reach: int
    share: float  # ω̄, the prior mean of its share of the effects


# Tight kinds come first, by rising size, since each is computed from the one before.
KINDS = (
    Kind(1, 1, 0.63),
    Kind(3, 3, 0.11),
    Kind(4, 4, 0.02),
    Kind(6, 6, 0.025),
    Kind(8, 8, 0.025),
    Kind(10, 10, 0.035),
    Kind(14, 14, 0.025),
    Kind(4, 16, 0.05),
    Kind(8, 32, 0.08),
)
WIDEST_REACH = max(kind.reach for kind in KINDS)
KIND_CONCENTRATION = 0.7  # α of (4). Small, since a study's effects tend to be of one kind

MOST_EFFECTS = 500  # L, the number of slots
EXPECTED_EFFECTS = 6.0  # of (3), under which their number is about geometric

# (6): τ² lies on a geometric grid, as a share of the response's variance.
_VARIANCE_STEPS = 16
_LARGEST_EFFECT_VARIANCE = 0.6
VARIANCE_TILT = 0.15  # the prior is ∝ τ² to this power: a slight lean to effects that can be found
# The grid starts where a typical effect has z² = nτ² = 25, about what a finding needs. Below 7,000
# samples that would rule out too much, and it starts at z² = 0.3 √n.
_FINDABLE_Z2, _FINDABLE_Z2_PER_ROOT_N = 25.0, 0.3

# (7): σ² has the prior of one earlier residual, as large as the whole response.
NOISE_PRIOR_FREEDOM, NOISE_PRIOR_SQUARES = 1, 1.0

# (15): the z² for each member from which an effect counts. Many smaller ones are a background.
COUNTED_Z2 = 3.0


def effect_variance_grid(freedom: int) -> np.ndarray:
    """The values of τ² in (6). Effects too small to be found one by one are the background's."""
    smallest = min(_FINDABLE_Z2_PER_ROOT_N * np.sqrt(freedom), _FINDABLE_Z2) / freedom
    return np.geomspace(smallest, _LARGEST_EFFECT_VARIANCE, _VARIANCE_STEPS)
