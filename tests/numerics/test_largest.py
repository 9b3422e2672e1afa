import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clusterlasso.numerics.largest import largest_columns


@given(st.integers(0, 1000), st.integers(1, 20), st.integers(2, 100))
def test_the_largest_are_those_of_a_stable_sort(seed, count, distinct):
    values = np.random.default_rng(seed).integers(distinct, size=(9, 20)) * 1.0
    expected = np.argsort(-values, axis=1, kind="stable")[:, :count]
    np.testing.assert_array_equal(largest_columns(values, count), expected)
