import numba
import numpy as np

from clusterlasso.analyses.fine_mapping.posterior.single_effect import _largest, _quick_exp


@numba.njit
def relative_weights(exponents):
    largest = _largest(exponents)
    return [_quick_exp(exponent - largest) for exponent in exponents]


def test_the_quick_weights_are_the_plain_ones():
    exponents = np.random.default_rng(0).uniform(0, 45, 1000).astype(np.float32)
    below = exponents.astype(float) - exponents.max()
    error = np.abs(np.log(relative_weights(exponents)) - below)
    assert (error < 1e-4 + np.abs(below) ** 3 / 3e5).all()
