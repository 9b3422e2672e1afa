"""Random vectors that start an iteration or probe a matrix. They are the same in every run."""

import numpy as np

# No seed that a user would choose: a simulated trait's noise must not be one of the probes, or the
# axes that they lead to would explain it.
_SEED = 0x70726F626573


def probe_generator() -> np.random.Generator:
    return np.random.default_rng(_SEED)
